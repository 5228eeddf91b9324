import { AstuError } from "../base/error.ts";
import { hostKey, labelKey } from "../targets/identity.ts";
import { percentDecode } from "../targets/percent.ts";
import type { MemberKind } from "./kind.ts";
import { ansible } from "./ansible/kind.ts";

/** A host that Ansible reaches over WinRM or the like. It stays in the set so that it is not missed, and its task fails. */
export interface UnreachableTarget {
  readonly kind: "unreachable";
  readonly path: string;
  readonly name: string;
  /** Its `ansible_connection`, and its address. Only a set that has just been resolved has them. */
  readonly connection?: string;
  readonly address?: string;
}

export const unreachable: MemberKind<UnreachableTarget> = {
  scheme: "ansible",
  format: ({ path, name }) => ansible.format({ kind: "ansible", path, host: name }),
  host: ({ name }) => name,
  shortLabel: ({ name }) => name,
  place(target) {
    const { name, address = name } = target;
    // Others may share its address, as behind forwarded ports.
    return { hosts: [labelKey(unreachable.format(target)), hostKey(name)], answersTo: hostKey(address) };
  },
  obstacle: why,
  restore({ uri }) {
    const [path, name] = uri.replace(/^ansible:/, "").split("?host=").map(percentDecode);
    return { kind: "unreachable", path, name };
  },
  read: (fields) => ({ kind: "unreachable", path: fields.text("path"), name: fields.text("name", /^\P{Cc}+$/u) }),
  open: (target) =>
    Promise.reject(
      new AstuError("CONNECTION_FAILED", why(target), {
        suggestion: "Leave it out with -x, or reach it as another kind of target.",
      }),
    ),
};

function why({ connection }: UnreachableTarget): string {
  return `its ansible_connection is ${connection ? `${connection}, ` : ""}not SSH`;
}
