import { nearest } from "../../base/nearest.ts";
import type { AnsibleGroup, Groups } from "./groups.ts";
import { faultAt, type FilePlace } from "./place.ts";
import { splitIniWords } from "./split_words.ts";
import { type AnsibleValue, templated } from "./variables.ts";

const SECTION = /^\[([^:\]\s]+)(?::(\w+))?\]\s*(?:#.*)?$/;
const GROUP_NAME = /^([^:\]\s]+)\s*(?:#.*)?$/;
const SIMPLE_LITERAL =
  /^(?:"([^"\\]*)"|'([^'\\]*)'|([-+]?(?:0|[1-9]\d*))|None|(True|False|\d+\.\d*|\d+e\d+|0[box][\da-fA-F]+|\d+_[\d_]+))\s*(?:#.*)?$/;
/** A string with escapes, a list, a mapping, or a tuple, which needs no brackets. */
const OTHER_LITERAL = /^(?:[rub]?["']|[\[(]|\{(?![{%#])|(?:-?\d+(?:\.\d*)?|True|False|None)\s*,)/i;
const SECTION_HELP = "Write [web], [web:vars] or [web:children], without spaces.";

/** Adds what an INI inventory declares. */
export function readIni(text: string, file: string, groups: Groups): void {
  /** Groups that were used before their own section, which must then follow in this file. */
  const awaited = new Map<string, FilePlace>();
  /** A child joins its parents only once it is declared, which decides the order of their hosts. */
  const orphans = new Map<string, [parent: AnsibleGroup, place: FilePlace][]>();
  const use = (name: string, place: FilePlace) => {
    if (!groups.byName.has(name) && !awaited.has(name)) awaited.set(name, place);
  };
  let group = groups.ungrouped;
  let kind = "hosts";

  for (const [index, untrimmed] of text.split(/\r\n|[\n\r\v\f\u0085\u2028\u2029]/).entries()) {
    const line = untrimmed.trim();
    if (line === "" || line[0] === "#" || line[0] === ";") continue;
    const place = { file, line: index + 1 };
    const section = SECTION.exec(line);
    if (section) {
      kind = section[2] ?? "hosts";
      if (!["hosts", "vars", "children"].includes(kind)) {
        throw faultAt(place, `:${kind} is not a kind of section`, SECTION_HELP);
      }
      if (kind === "vars") use(section[1], place);
      else awaited.delete(section[1]);
      group = groups.declare(section[1]);
      if (kind === "vars") continue;
      for (const [parent, at] of orphans.get(group.name) ?? []) groups.adopt(parent, group, at);
    } else if (line.startsWith("[") && line.endsWith("]")) {
      throw faultAt(place, `${line} is not a section's name`, SECTION_HELP);
    } else if (kind === "hosts") {
      readHostLine(line, place, group, groups);
    } else if (kind === "vars") {
      for (const [name, value] of assignments([line], place)) groups.set(group, name, value);
    } else {
      const child = GROUP_NAME.exec(line)?.[1];
      if (!child) throw faultAt(place, "this is not a group's name", "A :children section has one group a line.");
      use(child, place);
      if (groups.byName.has(child)) groups.adopt(group, groups.declare(child), place);
      else orphans.set(child, [...orphans.get(child) ?? [], [group, place]]);
    }
  }

  for (const [name, place] of awaited) {
    const meant = nearest(name, groups.byName.keys().filter((known) => !awaited.has(known)));
    const suggestion = meant ? `Did you mean ${meant}?` : `Add a section [${name}], which may be empty.`;
    throw faultAt(place, `the group ${name} is not declared`, suggestion);
  }
}

function readHostLine(line: string, place: FilePlace, group: AnsibleGroup, groups: Groups): void {
  const words = splitIniWords(line, { comments: true });
  if (!words) {
    throw faultAt(place, "a quote is not closed, or the line ends in a backslash", "Keep a host on one line.");
  }
  const [pattern = "", ...rest] = words;
  if (pattern.endsWith(":") || pattern === "---") {
    throw faultAt(place, `${pattern} is not a host`, "Put a port after a colon. A YAML inventory's name ends in .yml.");
  }
  groups.addHosts(group, pattern, assignments(rest, place), place);
}

function assignments(words: readonly string[], place: FilePlace): Map<string, AnsibleValue> {
  const variables = new Map<string, AnsibleValue>();
  for (const word of words) {
    const equals = word.indexOf("=");
    if (equals === -1) {
      const suggestion = "Quote a value that holds spaces. A comment after a host starts with #.";
      throw faultAt(place, "a variable is not written as name=value", suggestion);
    }
    variables.set(word.slice(0, equals).trim(), parseValue(word.slice(equals + 1).trim(), place));
  }
  return variables;
}

/** Ansible reads a value as a Python literal if it is one, and so drops a comment only after a literal. */
function parseValue(text: string, place: FilePlace): AnsibleValue {
  const { file, line } = place;
  const literal = SIMPLE_LITERAL.exec(text);
  if (literal) {
    if (literal[4] !== undefined) return { text: literal[4], file, line, obstacle: "typed" };
    const inner: string | undefined = literal[1] ?? literal[2] ?? literal[3];
    return inner === undefined ? { text: null, file, line } : templated(inner, place);
  }
  return OTHER_LITERAL.test(text) ? { text, file, line, obstacle: "literal" } : templated(text, place);
}
