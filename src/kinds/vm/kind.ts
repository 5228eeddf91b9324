import { invalidTarget } from "../../targets/invalid_target.ts";
import { oneOrRange } from "../../targets/term.ts";
import type { MemberKind } from "../kind.ts";

/** A machine of `astu vm up`, in this data folder. Its port is found at each connection. */
export interface VmTarget {
  readonly kind: "vm";
  readonly name: string;
  /** How it stood just now. A job does not keep this. */
  readonly seen?: {
    readonly state: "running" | "stopped" | "unknown";
    /** On the machines' private network. */
    readonly address?: string;
  };
}

/** It starts with a letter, so `vm:22` can only be a host and its port. */
export const VM_NAME = /^[a-z](?:[a-z\d-]{0,61}[a-z\d])?$/;

export const VM_USER = "root";

const OBSTACLES = { running: undefined, stopped: "stopped", unknown: "no such machine" };

export const vm: MemberKind<VmTarget> = {
  scheme: "vm",
  parse(rest) {
    const text = rest.replace(/^\/\//, "");
    if (text === "") throw invalidTarget(`vm:${rest}`, "names no machine", "Write vm:NAME. 'astu vm list' lists them.");
    return oneOrRange(text, vmTarget);
  },
  format: ({ name }) => `vm:${name}`,
  folds: /^(vm:)([a-z].*)$/,
  host: ({ name }) => name,
  place: ({ name }) => ({ hosts: [`vm ${name}`], answersTo: name, user: VM_USER }),
  tokens: ({ seen }) => ({ user: VM_USER, ip: seen?.address }),
  survey: async (targets, { store }) => await (await import("./machines.ts")).surveyMachines(targets, store?.folder),
  missing: ({ seen }) =>
    seen?.state === "unknown" ? "'astu vm list' lists the machines, and 'astu vm up NAME' makes one." : undefined,
  obstacle: ({ seen }) => seen && OBSTACLES[seen.state],
  columns: ({ name }) => ({ name }),
  restore: ({ uri }) => ({ kind: "vm", name: uri.slice("vm:".length) }),
  read: (fields) => ({ kind: "vm", name: fields.text("name", VM_NAME) }),
  notPortable: {
    why: "its vm: targets are another data folder's",
    suggestion: "For this folder's machines of the same names, write -T vm:NAME.",
  },
  checkResume: async (...args) => await (await import("./machines.ts")).refuseMovedMachines(...args),
  async driver({ folder, log, sshConfig, held }) {
    const { VmDriver } = await import("./driver.ts");
    return new VmDriver(folder!, log, sshConfig.options.connectTimeoutMs, held);
  },
};

function vmTarget(text: string): VmTarget {
  const name = text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (VM_NAME.test(name)) return { kind: "vm", name };
  throw invalidTarget(
    `vm:${text}`,
    "is not a virtual machine",
    "Write vm:NAME or 'vm:web[1-3]', with no user or port. A name is letters, digits and inner dashes, from a letter on.",
  );
}
