import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodePath, percentDecode } from "../../targets/percent.ts";
import { oneOrRange, type Term } from "../../targets/term.ts";
import type { MemberKind, TargetKind } from "../kind.ts";

/** One container by its name or ID, or the running ones that pass every filter. */
export interface DockerQuery {
  readonly kind: "docker";
  readonly name?: string;
  readonly filters?: readonly (readonly [key: "label" | "project", value: string])[];
}

/** One container of one daemon, whatever `DOCKER_HOST` becomes. */
export interface ContainerTarget {
  readonly kind: "container";
  readonly name: string;
  readonly socket: string;
  /** What the daemon said of it just now. A job does not keep this, and one that does not exist has no ID. */
  readonly seen?: { readonly id?: string; readonly state: string };
}

/** Docker's own rule. A name goes into the path of a request. */
const NAME = /^[a-z\d][\w.-]*$/i;
const FORM = "Write docker:NAME, 'docker:?label=KEY=VALUE' or 'docker:?project=NAME'. Join filters with &.";

export const docker: TargetKind<DockerQuery> = {
  scheme: "docker",
  parse,
  format: ({ name, filters }) =>
    filters ? `docker:?${filters.map(([key, value]) => `${key}=${encodePath(value)}`).join("&")}` : uriOf(name!),
  endOfQuery: (text, _start, mark) => mark + /^\?[^\s,!&^]*(?:&\w+=[^\s,!&^]*)*/.exec(text.slice(mark))![0].length,
  holdsPassword: (text) => /^docker:\?/i.test(text) ? false : undefined,
  folds: /^(docker:(?:\/\/|(?=[a-z])))(.+)$/i,
  expand: async (query, context, entry) => await (await import("./expand.ts")).expandDocker(query, context, entry),
  pick: ({ name }) => name === undefined ? undefined : { hosts: [`docker ${name}`] },
};

export const container: MemberKind<ContainerTarget> = {
  scheme: "docker",
  format: ({ name }) => uriOf(name),
  host: ({ name }) => name,
  identity,
  place: ({ name }) => ({ hosts: [`docker ${name}`], answersTo: name.toLowerCase() }),
  missing: ({ seen }) => seen && !seen.id ? "'docker ps --all' lists the containers." : undefined,
  obstacle: ({ seen }) => seen?.state === "running" ? undefined : seen?.state,
  note: ({ socket }) => ["docker", socket],
  columns: ({ name }) => ({ name }),
  // The store keeps the socket only in the identity.
  restore: ({ uri, identity = "" }) => ({
    kind: "container",
    name: uri.replace(/^docker:(\/\/)?/, ""),
    socket: identity.split(" ").slice(2).join(" "),
  }),
  read(fields, line) {
    const name = fields.text("name", NAME);
    const target: ContainerTarget = { kind: "container", name, socket: fields.text("socket", /^\/\P{Cc}+$/u) };
    if (line.text("identity") !== identity(target)) throw line.invalid("identity");
    return target;
  },
  notPortable: {
    why: "its docker: targets may be another machine's",
    suggestion: "For this machine's containers of the same names, write -T docker:NAME.",
  },
  open: async (target, context) => await (await import("./session.ts")).openContainer(target, context),
};

function parse(rest: string): Term {
  if (!rest.startsWith("?")) {
    return oneOrRange(rest.replace(/^\/\//, ""), (name) => {
      if (NAME.test(name)) return { kind: "docker", name };
      throw invalidTarget(`docker:${name}`, "is not a container's name", FORM);
    });
  }
  const filters = rest.slice(1).split("&").map((pair) => {
    const [, key, value] = /^([^=]*)=?(.*)$/s.exec(pair)!;
    if (key !== "label" && key !== "project") throw invalidTarget(`docker:${rest}`, `has no filter "${key}"`, FORM);
    if (/^$|^=|^[^=]*=$/.test(value)) {
      const advice = "If it comes from a shell variable, check that it is set.";
      throw invalidTarget(`docker:${rest}`, `gives ${key} an empty value`, advice);
    }
    return [key, percentDecode(value)] as const;
  });
  return { kind: "docker", filters };
}

/** `docker:22` would be a host and its port. */
function uriOf(name: string): string {
  return /^\d+$/.test(name) ? `docker://${name}` : `docker:${name}`;
}

function identity({ name, socket }: ContainerTarget): string {
  return `docker ${name} ${socket}`;
}
