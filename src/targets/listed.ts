import { invalidTarget } from "./invalid_target.ts";
import { percentDecode } from "./percent.ts";
import { parseRange } from "./range.ts";
import type { AnsibleTarget, GroupTarget } from "./target.ts";
import { fillTemplate, type Template, type Term } from "./term.ts";

/** Reads what follows `@`. */
export function parseGroup(name: string): GroupTarget {
  if (name === "") throw invalidTarget("@", "names no group", "Write @GROUP, or @all for the whole inventory.");
  return { kind: "group", name: percentDecode(name) };
}

/** Reads what follows `inventory:`. */
export function parseInventoryName(rest: string): Term {
  const name = rest.replace(/^\/\//, "");
  if (name === "") throw invalidTarget(`inventory:${rest}`, "names no host", "Write inventory:NAME, or @all.");
  return names(name, { scheme: "inventory", login: {} });
}

/** Reads what follows `ansible:`. */
export function parseAnsible(rest: string): Term {
  const [, written, key, value] = /^(?:\/\/)?([^?]+)(?:\?(group|host)=(.+))?$/s.exec(rest) ?? [];
  if (written === undefined) {
    const forms = "Write ansible:PATH, 'ansible:PATH?group=PATTERN' or 'ansible:PATH?host=NAME'.";
    throw invalidTarget(`ansible:${rest}`, "is a malformed URI", forms);
  }
  const target: AnsibleTarget = { kind: "ansible", path: percentDecode(written) };
  if (key === "host") return names(value, { scheme: "ansible", login: {}, path: target.path });
  return key === "group" ? { ...target, group: percentDecode(value) } : target;
}

/** One name, or a range of them. */
export function names(text: string, template: Template): Term {
  return /[[\]]/.test(text) ? { kind: "range", hosts: parseRange(text), template } : fillTemplate(template, text);
}
