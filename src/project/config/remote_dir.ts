import { posix } from "node:path";
import { VARIABLE_NAMES, type Variables } from "./variables.ts";

/** Where a target's copy of the project goes. No one keeps their own work there, so sync may delete in it. */
export const DEFAULT_DIR = "~/.astu/projects/${PROJECT}";

/**
 * Why `dir`, as written, cannot be a project's folder on a host that is reached by these aliases. The reason follows the
 * word "dir". Links and unusual home folders can only be seen on the host.
 */
export function dirFault(dir: string, aliases: readonly string[], variables: Variables): string | undefined {
  if (dir.trim() === "") {
    return `is empty, or the bare ~ that YAML reads so. Give the project a folder of its own, such as ${DEFAULT_DIR}`;
  }
  const unknown = /\$\{(?!(?:PROJECT|USER|HOME|BRANCH)\})[^}/]*\}?/.exec(dir)?.[0];
  if (unknown) return `has ${unknown}, which is not one of ${VARIABLE_NAMES.map((name) => `\${${name}}`).join(", ")}`;
  const unusable = variables.unusable(dir);
  if (unusable) {
    return `is unsafe: ${unusable.variable} stands for "${unusable.value}", which is not a folder's name. Write a name`;
  }
  const expanded = variables.expand(dir).trim();
  if (/\p{Cc}/u.test(expanded)) return "has a line break or another control character";
  const logins = aliases.flatMap((alias) => /([^/@]+)@/.exec(alias)?.[1] ?? []);
  const place = wholeFolder(expanded, [variables.user, ...logins], variables.env.HOME);
  return place && `is ${place} ("${dir}"), and sync deletes what it finds there. Use a folder such as ${DEFAULT_DIR}`;
}

function wholeFolder(dir: string, users: readonly string[], localHome: string | undefined): string | undefined {
  const [, named, rest] = /^(?:~([^/]*)|\$HOME(?=\/|$))(.*)$/s.exec(dir) ?? [];
  const homes = [...users, ...named ? [named] : []].flatMap((user) => [`/home/${user}`, `/Users/${user}`]);
  const places = homes.map((home) => posix.resolve(home, rest === undefined ? dir : `.${rest}`));
  if (places.includes("/")) return "the root folder";
  homes.push("/root", "/var/root", ...localHome?.startsWith("/") ? [posix.resolve(localHome)] : []);
  if (places.some((place) => homes.includes(place))) return "the home folder itself";
  return places.some((place) => place === "/home" || place === "/Users") ? "the folder of all homes" : undefined;
}
