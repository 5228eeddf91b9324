import type { Place } from "../targets/host_index.ts";
import { hostKey } from "../targets/identity.ts";
import { invalidTarget } from "../targets/invalid_target.ts";
import type { MemberKind } from "./kind.ts";

/** This machine. */
export interface LocalTarget {
  readonly kind: "local";
  /** What an Ansible inventory calls it, so that `-x` can spare it by that name. */
  readonly name?: string;
}

const PLACE: Place = { hosts: ["this machine"], answersTo: "localhost" };

export const local: MemberKind<LocalTarget> = {
  scheme: "local",
  parse(rest) {
    if (/^(\/\/(localhost\/?)?)?$/i.test(rest)) return { kind: "local" };
    throw invalidTarget(`local:${rest}`, "is not this machine", "Write local: alone. It takes no user, host or port.");
  },
  format: () => "local:",
  host: () => "localhost",
  folderName: () => "local",
  place: ({ name }) => name === undefined ? PLACE : { ...PLACE, hosts: [...PLACE.hosts, hostKey(name)] },
  tokens: (_target, _route, user) => ({ user }),
  restore: () => ({ kind: "local" }),
  read: () => ({ kind: "local" }),
  notPortable: {
    why: "its local: may be another machine",
    suggestion: "Name that machine with -T, or write -T local: for this one.",
  },
  driver: async ({ cwd }) => new (await import("../drivers/local/driver.ts")).LocalDriver(cwd),
};
