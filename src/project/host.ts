import type { JobTarget } from "../store/records.ts";
import type { ProjectHost } from "./config/model.ts";

/** One way to reach a host. */
export interface Alias {
  /** As the file spells it. */
  readonly name: string;
  readonly on: JobTarget;
}

/** One machine. An entry that is a range or a group gives several, each named after its target. */
export interface Host extends ProjectHost {
  /** The name of the entry that it came from. */
  readonly entry: string;
  /** In the order to try them. Never empty. */
  readonly aliases: readonly Alias[];
}

export const THIS_MACHINE = "this machine";

/** The host of a local run, which works in the project's own folder. */
export function localHost(root: string, on: JobTarget): Host {
  const name = THIS_MACHINE;
  const blank = { kind: "aliases", ssh: [], tags: [], env: {}, setupCommands: [], require: [], place: "" } as const;
  return { ...blank, name, entry: name, dir: root, aliases: [{ name, on }] };
}

/** Whether a name from a flag or a file means this host. */
export function isCalled(host: Host, name: string): boolean {
  return [host.name, host.entry].some((own) => own.toLowerCase() === name.toLowerCase());
}
