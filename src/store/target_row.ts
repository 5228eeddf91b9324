import { kindOf, restoreTarget } from "../targets/kind_of.ts";
import type { Resolved } from "../targets/target.ts";
import type { JobTarget } from "./records.ts";

/** What the `target` table holds of a target beside its URI. */
export type TargetColumns = [
  name: string | null,
  oneOfSeveral: number,
  ansible: string | null,
  keyFile: string | null,
  proxy: string | null,
];

export function targetColumns(target: Resolved): TargetColumns {
  const { name, oneOfSeveral, ansible, keyFile, proxy } = kindOf(target).columns?.(target) ?? {};
  return [name ?? null, Number(oneOfSeveral === true), ansible ?? null, keyFile ?? null, proxy ?? null];
}

export function storedTarget(uri: string, ...[name, oneOfSeveral, ansible, keyFile, proxy]: TargetColumns): Resolved {
  return restoreTarget({ uri, name, oneOfSeveral: oneOfSeveral === 1, ansible, keyFile, proxy });
}

/** Whether a target has a name beside its address, for which tables then have a column. */
export function hasName({ target }: JobTarget): boolean {
  return (target.kind === "ip" || target.kind === "ssh") && target.name !== undefined;
}
