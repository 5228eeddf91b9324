import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { canonicalAddress } from "../../base/address.ts";
import { printable } from "../../targets/invalid_target.ts";
import type { AnsibleGroup, Groups, ListedHost } from "./groups.ts";
import { globRegExp, pythonRegExp } from "./regexp.ts";

const SUBSCRIPT = /^(.+)\[(?:(-?\d+)|(\d+)[:-](\d*))\]$/s;
/** Ansible knows this machine without an inventory, so it is often left out where no file names it. */
const IMPLICIT_HOSTS = ["localhost", "127.0.0.1", "::1"];
const MOST_LISTED = 20;

/**
 * The hosts that a pattern picks, as `ansible --list-hosts` does: the plain terms together, then each `&`, then each
 * `!`. Where Ansible warns of a term that matches nothing and goes on, this refuses.
 */
export function hostsMatching(pattern: string, groups: Groups, path: string): Set<ListedHost> {
  const isName = (text: string): boolean => groups.byName.has(text) || groups.hosts.has(text);
  const terms = splitPattern(pattern, isName);
  const signed = (sign: string): string[] => terms.filter((term) => term[0] === sign).map((term) => term.slice(1));
  const plain = terms.filter((term) => !/^[!&]/.test(term));
  if (terms.some((term) => /^[!&]$/.test(term)) || (plain.length === 0 && /^\s*(?:[,:]|$)/.test(pattern))) {
    throw new AstuError("TARGET_INVALID", `the pattern "${printable(pattern)}" has an empty part`, {
      suggestion: "If it comes from a shell variable, check that it is set.",
    });
  }

  const matches = (term: string): Set<ListedHost> => new Set(matchTerm(term, groups, path));
  let picked = new Set(
    (plain.length > 0 ? plain : ["all"]).flatMap((term) => {
      const [host, found] = [groups.hosts.get(term), matchTerm(term, groups, path)];
      // Ansible takes the host, where `?group=` says otherwise.
      if (!host || (found.length > 0 && found.every((one) => one === host))) return found;
      throw new AstuError("TARGET_INVALID", `${printable(term)} is both a host and a group of ${path}`, {
        suggestion: `Write ?host=${printable(term)} for the host, or ?group=${printable(term)}[0:] for the group.`,
      });
    }),
  );
  for (const term of signed("&")) picked = picked.intersection(matches(term));
  for (const term of signed("!")) {
    if (isName(term) || !IMPLICIT_HOSTS.includes(term)) picked = picked.difference(matches(term));
  }
  return picked;
}

/** Commas separate terms, or else colons and spaces do. `web!early`, which Ansible cannot match, is `web:!early`. */
function splitPattern(pattern: string, isName: (text: string) => boolean): string[] {
  if (isName(pattern) || canonicalAddress(pattern) !== undefined) return [pattern];
  const text = pattern.replace(/([!&])\s+/g, "$1");
  const parts = text.includes(",") ? text.split(",") : text.split(/[\s:](?![^[]*\])/);
  return parts.flatMap((part) => {
    const term = part.trim();
    return /^[!&]?~/.test(term) || isName(term.replace(/^[!&]/, "")) ? [term] : term.split(/(?=[!&])(?![^[]*\])/);
  }).map((term) => term.trim()).filter(Boolean);
}

function matchTerm(term: string, groups: Groups, path: string): ListedHost[] {
  const isRegExp = term.startsWith("~");
  const [, name = term, index, from, to] = !isRegExp && SUBSCRIPT.exec(term) || [];
  const test = isRegExp ? pythonRegExp(name.slice(1), "^") : globRegExp(name);
  const matched = [...groups.byName.values()].filter((group) => test.test(group.name));
  let hosts = matched.flatMap((group) => hostsOf(group, groups));
  if (matched.length === 0 || isRegExp || /[.?*[]/.test(name)) {
    hosts = hosts.concat([...groups.hosts.values()].filter((host) => test.test(host.name)));
  }
  if (matched.length === 0 && hosts.length === 0) throw unmatched(name, groups, path);
  if (hosts.length === 0 || (index ?? from) === undefined) return hosts;
  // To Ansible, an end of 0 is no end, and picks one host.
  if (index === undefined && (to === "" || Number(to) > 0)) return hosts.slice(Number(from), to ? +to + 1 : undefined);
  const host = hosts.at(Number(index ?? from));
  if (host) return [host];
  throw new AstuError("HOST_NOT_FOUND", `${path} has no host at ${printable(term)}`, {
    suggestion: `A subscript counts from 0, and ${printable(name)} has ${hosts.length}.`,
  });
}

/** In Ansible's order, which a subscript counts in: a group's own hosts, then its children's, level by level. */
function hostsOf(group: AnsibleGroup, { all, ungrouped, byName, hosts }: Groups): ListedHost[] {
  const family = new Set([group]);
  const found = new Set<ListedHost>();
  for (const one of family) {
    if (one === all) family.add(ungrouped);
    for (const child of one.children) family.add(child);
    if (one === all) { for (const other of byName.values()) if (other.parents.size === 0) family.add(other); }
    for (const host of one === ungrouped ? [...one.hosts, ...hosts.values()] : one.hosts) {
      if (one !== ungrouped || host.groups.length === 0) found.add(host);
    }
  }
  return [...found];
}

function unmatched(name: string, { byName, hosts }: Groups, path: string): AstuError {
  const known = [...byName.keys()];
  const meant = nearest(name, [...known, ...hosts.keys()]);
  const some = known.slice(0, MOST_LISTED).join(", ") + (known.length > MOST_LISTED ? " and more" : "");
  return new AstuError("HOST_NOT_FOUND", `${path} has no group or host ${printable(name)}`, {
    suggestion: meant
      ? `Did you mean ${printable(meant)}?`
      : `Its groups are ${printable(some)}. A target from elsewhere needs a -T or -x of its own.`,
  });
}
