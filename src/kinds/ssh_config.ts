import { nearest } from "../base/nearest.ts";
import { parseAuthority } from "../targets/authority.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import { oneOrRange } from "../targets/term.ts";
import type { TargetKind } from "./kind.ts";
import { wildcardTest } from "./wildcard.ts";

/** The names on ssh_config's `Host` lines that match. */
export interface SshConfigTarget {
  readonly kind: "sshConfig";
  readonly pattern: string;
}

export const sshConfig: TargetKind<SshConfigTarget> = {
  scheme: "ssh-config",
  parse: (rest) =>
    oneOrRange(rest.replace(/^\/\//, ""), (pattern) => {
      if (/^[\w.*?-]+$/.test(pattern)) return { kind: "sshConfig", pattern };
      const forms = "Write 'ssh-config:db-*', or 'ssh-config:*' for every host.";
      throw invalidTarget(`ssh-config:${rest}`, "is not a pattern of names", forms);
    }),
  format: ({ pattern }) => `ssh-config:${pattern}`,
  isQueryWord: () => false,
  expand(target, { sshHosts, login }) {
    const names = new Set(sshHosts?.());
    const picked = [...names].filter(wildcardTest(target.pattern));
    if (picked.length > 0) return picked.map((name) => parseAuthority(name, "dns", login));
    const guess = nearest(target.pattern.replace(/[*?]/g, ""), names);
    throw invalidTarget(
      sshConfig.format(target),
      "matches no host of ssh_config",
      `${guess ? `It has ${printable(guess)}. ` : ""}Only a name that a Host line spells in full counts.`,
    );
  },
};
