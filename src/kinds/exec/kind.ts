import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodePath, percentDecode } from "../../targets/percent.ts";
import type { TargetKind } from "../kind.ts";

/** A program that prints targets, or Ansible's dynamic JSON. */
export interface ExecTarget {
  readonly kind: "exec";
  readonly path: string;
}

export const execKind: TargetKind<ExecTarget> = {
  scheme: "exec",
  parse(rest) {
    const path = percentDecode(rest.replace(/^\/\//, ""));
    if (path === "") throw invalidTarget(`exec:${rest}`, "names no program", "Write exec:./hosts.sh.");
    return { kind: "exec", path };
  },
  format: ({ path }) => `exec:${encodePath(path)}`,
  holdsPassword: (text) => /^exec:[.~]*\/(?!\/)/i.test(text) ? false : undefined,
  expand: async (...args) => await (await import("./expand.ts")).expandExec(...args),
};
