import { labelKey } from "../../targets/identity.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodeName, encodePath, percentDecode } from "../../targets/percent.ts";
import { oneOrRange } from "../../targets/term.ts";
import { STDIN } from "../file/kind.ts";
import type { TargetKind } from "../kind.ts";

/** The hosts of an Ansible inventory: all of them, those that a pattern picks, or the one of a name. */
export interface AnsibleTarget {
  readonly kind: "ansible";
  readonly path: string;
  /** In Ansible's language of patterns. */
  readonly group?: string;
  readonly host?: string;
  /** A flag or a variable of the user's gave the path, though the target itself was not typed. */
  readonly named?: boolean;
}

/** A range expands once for each name, and `import()` is slow to repeat. */
let expanding: Promise<typeof import("./expand.ts")> | undefined;

export const ansible: TargetKind<AnsibleTarget> = {
  scheme: "ansible",
  parse(rest) {
    const [, written, key, value] = /^(?:\/\/)?([^?]+)(?:\?(group|host)=(.+))?$/s.exec(rest) ?? [];
    if (written === undefined) {
      const forms = "Write ansible:PATH, 'ansible:PATH?group=PATTERN' or 'ansible:PATH?host=NAME'.";
      throw invalidTarget(`ansible:${rest}`, "is a malformed URI", forms);
    }
    const target: AnsibleTarget = { kind: "ansible", path: written === "-" ? STDIN : percentDecode(written) };
    if (key === "host") return oneOrRange(value, (name) => ({ ...target, host: percentDecode(name) }));
    return key === "group" ? { ...target, group: percentDecode(value) } : target;
  },
  format({ path, group, host }) {
    const [key, value] = host === undefined ? ["group", group] : ["host", host];
    return `ansible:${encodePath(path)}${value === undefined ? "" : `?${key}=${encodeName(value)}`}`;
  },
  // A pattern runs on to the next URI or `@group`. In `web:&k8s:db`, the first colon shows that `k8s` is a group.
  endOfQuery(text, _start, mark, isUri) {
    if (!text.startsWith("?group=", mark)) return undefined;
    for (const { 0: gap, index } of text.slice(mark).matchAll(/(?<![:\s,!&^])[\s,!&^]+/g)) {
      if (isUri(text.slice(mark + index + gap.length))) return mark + index;
    }
    return text.length;
  },
  sharedPrefix: /^ansible:[^?]*\?host=/i,
  holdsPassword: (text) => /^ansible:[.~]*\/(?!\/)/i.test(text) ? false : undefined,
  folds: /^(ansible:[^?]*\?host=)(.+)$/,
  relocate: (target, beside) => ({ ...target, path: beside(target.path) }),
  expand: async (...args) => await (await (expanding ??= import("./expand.ts"))).expandAnsible(...args),
  pick: (target) => target.host === undefined ? undefined : { hosts: [labelKey(ansible.format(target))] },
};
