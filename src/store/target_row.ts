import { parseResolved } from "../targets/format.ts";
import type { Resolved } from "../targets/target.ts";
import type { JobTarget } from "./records.ts";

/** What the `target` table holds of a target beside its URI. */
export type TargetColumns = [name: string | null, oneOfSeveral: number, ansible: string | null, keyFile: string | null];

export function targetColumns(target: Resolved): TargetColumns {
  if (target.kind === "ip") return [target.name ?? null, Number(target.oneOfSeveral === true), null, null];
  if (target.kind === "ssh") return [target.name ?? null, 0, target.ansible ?? null, target.keyFile ?? null];
  return [target.kind === "pod" || target.kind === "vm" ? target.name : null, 0, null, null];
}

export function storedTarget(uri: string, ...[name, oneOfSeveral, ansible, keyFile]: TargetColumns): Resolved {
  const target = parseResolved(uri, name, oneOfSeveral === 1);
  return target.kind === "ssh" && ansible !== null ? { ...target, ansible, ...(keyFile && { keyFile }) } : target;
}

/** Whether a target has a name beside its address, for which tables then have a column. */
export function hasName({ target }: JobTarget): boolean {
  return (target.kind === "ip" || target.kind === "ssh") && target.name !== undefined;
}
