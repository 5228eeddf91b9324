import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodePath, percentDecode } from "../../targets/percent.ts";
import type { TargetKind } from "../kind.ts";

/** The nodes of a genders file that a query of `nodeattr` picks. `*` is all of them. */
export interface GendersTarget {
  readonly kind: "genders";
  readonly query: string;
  readonly file?: string;
}

const WORD = /(?:\s*(?:&&|\|\||--)\s*|[(~]\s*|\s*\)|[^\s,!&^])*/y;

export const genders: TargetKind<GendersTarget> = {
  scheme: "genders",
  parse(rest) {
    const [, query, file] = /^(?:\/\/)?([^?]+)(?:\?file=(.+))?$/s.exec(rest) ?? [];
    if (query === undefined) {
      const forms = "Write 'genders:compute&&rack=7', or 'genders:*' for every node. Add ?file=PATH for another file.";
      throw invalidTarget(`genders:${rest}`, "is a malformed URI", forms);
    }
    return { kind: "genders", query, ...(file && { file: percentDecode(file) }) };
  },
  // `genders:22` would be a host and its port.
  format: ({ query, file }) =>
    `genders:${/^\d+$/.test(query) ? "//" : ""}${query.replace(/\s/g, "")}${file ? `?file=${encodePath(file)}` : ""}`,
  endOfWord(text, start) {
    WORD.lastIndex = start;
    return start + WORD.exec(text)![0].length;
  },
  // For pdsh's -g, a comma is followed by another attribute.
  isQueryWord: (_word, operator) => operator === ",",
  holdsPassword: (text) => /^genders:(?!\/\/)/i.test(text) ? false : undefined,
  relocate: (target, beside) => target.file ? { ...target, file: beside(target.file) } : target,
  expand: async (...args) => (await import("./expand.ts")).expandGenders(...args),
};
