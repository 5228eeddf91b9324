import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodePath, percentDecode } from "../../targets/percent.ts";
import type { TargetKind } from "../kind.ts";

/** A file that stands for the targets in it. */
export interface FileTarget {
  readonly kind: "file";
  readonly path: string;
}

/** The path that stands for standard input. */
export const STDIN = "/dev/stdin";

export const file: TargetKind<FileTarget> = {
  scheme: "file",
  parse(rest) {
    const path = percentDecode(rest.replace(/^\/\//, ""));
    if (path === "") {
      throw invalidTarget(`file:${rest}`, "names no file", "Write file:hosts.txt or file:///etc/hosts.txt.");
    }
    return { kind: "file", path };
  },
  format: ({ path }) => `file:${path.startsWith("/") ? "//" : ""}${encodePath(path)}`,
  holdsPassword: (text) => /^file:\/\/[^/:]*:[^/]*@/i.test(text),
  relocate: (target, beside) => ({ ...target, path: beside(target.path) }),
  expand: async (...args) => await (await import("./expand.ts")).expandFile(...args),
};
