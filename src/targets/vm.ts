import type { Place } from "./host_index.ts";
import { invalidTarget } from "./invalid_target.ts";
import { names } from "./listed.ts";
import { firstHost } from "./range.ts";
import type { VmTarget } from "./target.ts";
import type { Term } from "./term.ts";

/** It starts with a letter, so `vm:22` can only be a host and its port. */
export const VM_NAME = /^[a-z](?:[a-z\d-]{0,61}[a-z\d])?$/;

export const VM_USER = "root";

/** Reads what follows `vm:`. */
export function parseVm(rest: string): Term {
  const text = rest.replace(/^\/\//, "");
  if (text === "") throw invalidTarget(`vm:${rest}`, "names no machine", "Write vm:NAME. 'astu vm list' lists them.");
  const term = names(text, { scheme: "vm", login: {} });
  if (term.kind === "range") vmTarget(firstHost(term.hosts));
  return term;
}

export function vmTarget(text: string): VmTarget {
  const name = text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (VM_NAME.test(name)) return { kind: "vm", name };
  throw invalidTarget(
    `vm:${text}`,
    "is not a virtual machine",
    "Write vm:NAME or 'vm:web[1-3]', with no user or port. A name is letters, digits and inner dashes, from a letter on.",
  );
}

/** A machine answers to its bare name too, though it does not name the host that has it. */
export function vmPlace({ name }: VmTarget): Place {
  return { hosts: [`vm ${name}`], answersTo: name, user: VM_USER };
}
