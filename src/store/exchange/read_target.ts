import { canonicalAddress } from "../../base/address.ts";
import { CUSTOM_SCHEME } from "../../targets/custom.ts";
import { parseHost } from "../../targets/host.ts";
import { loginOf, parseUser } from "../../targets/login.ts";
import { podIdentity } from "../../targets/pod.ts";
import type { Login, Resolved } from "../../targets/target.ts";
import { VM_NAME } from "../../targets/vm.ts";
import type { JobTarget } from "../records.ts";
import { type Fields, PRINTABLE } from "./fields.ts";

/** These go into the path of a request. */
const KUBERNETES_NAME = /^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/;
const SERVER = /^https?:\/\/[^\s\p{Cc}]+$/u;

/** A `target` line. `job:` can act on it later, so it is held to the rules for what people type. */
export function readTarget(line: Fields): JobTarget {
  const target = resolved(line.object("target"));
  const identity = line.text("identity", /^[^\0]+$/);
  // The store keeps a pod's server only in its identity.
  if (target.kind === "pod" && identity !== podIdentity(target)) throw line.invalid("identity");
  return {
    target,
    identity,
    host: line.textOrNull("host", PRINTABLE) ?? undefined,
    user: line.textOrNull("user", PRINTABLE) ?? undefined,
    ip: line.textOrNull("ip", PRINTABLE) ?? undefined,
  };
}

function resolved(fields: Fields): Resolved {
  const host = (name: string): string => fields.parsed(name, parseHost);
  const label = (name: string): string | undefined => fields.textOrNull(name, PRINTABLE) ?? undefined;
  const kind = fields.oneOf("kind", ["local", "ip", "ssh", "dns", "pod", "vm", "custom"]);
  switch (kind) {
    case "local":
      return { kind };
    case "ip":
      return {
        kind,
        address: fields.parsed("address", canonicalAddress),
        name: fields.optional("name", host) ?? undefined,
        oneOfSeveral: fields.optional("oneOfSeveral", (name) => fields.oneOf(name, [true, false])) ?? undefined,
        ...login(fields),
      };
    case "ssh":
      return {
        kind,
        host: host("host"),
        name: label("name"),
        ansible: label("ansible"),
        keyFile: label("keyFile"),
        ...login(fields),
      };
    case "dns":
      return { kind, name: host("name"), ...login(fields) };
    case "vm":
      return { kind, name: fields.text("name", VM_NAME) };
    case "custom":
      return { kind, scheme: fields.text("scheme", CUSTOM_SCHEME), name: fields.text("name", /^\P{Cc}+$/u) };
    case "pod":
      return {
        kind,
        cluster: fields.text("cluster", /^\P{Cc}+$/u),
        server: fields.text("server", SERVER),
        user: fields.text("user", PRINTABLE),
        namespace: fields.text("namespace", KUBERNETES_NAME),
        name: fields.text("name", KUBERNETES_NAME),
        container: fields.text("container", /^[a-z\d-]*$/),
      };
  }
}

function login(fields: Fields): Login {
  return loginOf(
    fields.optional("user", (name) => fields.parsed(name, parseUser)) ?? undefined,
    fields.optional("port", (name) => fields.whole(name, 1, 65535)) ?? undefined,
  );
}
