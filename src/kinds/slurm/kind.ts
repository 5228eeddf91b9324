import { invalidTarget } from "../../targets/invalid_target.ts";
import type { TargetKind } from "../kind.ts";

const KEYS = ["partition", "state", "job"] as const;

/** The nodes of a Slurm cluster that have one of the values of each filter. */
export interface SlurmTarget extends Partial<Record<typeof KEYS[number], readonly string[]>> {
  readonly kind: "slurm";
}

const FORM = "Write slurm:PARTITION, 'slurm:*', or 'slurm:?partition=A,B&state=idle&job=ID' with any of these filters.";

export const slurm: TargetKind<SlurmTarget> = {
  scheme: "slurm",
  parse(rest) {
    const refuse = (problem: string) => invalidTarget(`slurm:${rest}`, problem, FORM);
    const [, partition, query] = /^(?:\/\/)?([^?]*)(?:\?(.*))?$/s.exec(rest)!;
    if (partition === "" && query === undefined) throw refuse("names no nodes");
    const pairs = [...partition && partition !== "*" ? [`partition=${partition}`] : [], ...query?.split("&") ?? []];
    let target: SlurmTarget = { kind: "slurm" };
    for (const pair of pairs) {
      const [, key, list] = /^([^=]*)=?(.*)$/s.exec(pair)!;
      if (!KEYS.some((known) => known === key)) throw refuse(`has no filter "${key}"`);
      if (key in target) throw refuse(`gives ${key} twice`);
      const values = list.split(",");
      const form = key === "job" ? /^\d+(?:[_+]\d+)?$/ : /^\w[\w.+-]*$/;
      if (!values.every((value) => form.test(value))) throw refuse(`gives ${key} an empty or malformed value`);
      target = { ...target, [key]: values };
    }
    return target;
  },
  format(target) {
    const pairs = KEYS.flatMap((key) => target[key] ? `${key}=${target[key].join()}` : []);
    return pairs.length === 0 ? "slurm:*" : `slurm:?${pairs.join("&")}`;
  },
  // A comma is followed by another value, unless what follows is a URI or a group.
  endOfWord: (text, start) =>
    start +
    /^[^\s,!&^?]*(?:\?[^\s,!&^]*(?:&\w+=[^\s,!&^]*|,[\w.+-]+(?=$|[\s,!&^]))*)?/.exec(text.slice(start))![0].length,
  isQueryWord: (_word, operator) => operator === ",",
  expand: async (...args) => await (await import("./expand.ts")).expandSlurm(...args),
};
