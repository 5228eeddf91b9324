import type { Place } from "./host_index.ts";
import { invalidTarget } from "./invalid_target.ts";
import { names } from "./listed.ts";
import { encodeName } from "./percent.ts";
import type { CustomQuery, CustomTarget } from "./target.ts";
import type { Term } from "./term.ts";

/** The schemes that a program may add. astu will never have one of these itself. */
export const CUSTOM_SCHEME = /^x-[a-z\d][a-z\d-]*$/;

/** Reads what follows a custom scheme's colon. Without the slashes, `x-box:101` would be a host and its port. */
export function parseCustom(scheme: string, rest: string): Term {
  if (!/^\/\/./s.test(rest)) throw invalidTarget(`${scheme}:${rest}`, "is a malformed URI", `Write ${scheme}://NAME.`);
  return names(rest.slice(2), { scheme: "custom", login: {}, path: scheme });
}

export function customUri({ scheme, name }: CustomQuery | CustomTarget): string {
  return `${scheme}://${encodeName(name)}`;
}

export function customPlace(target: CustomQuery | CustomTarget): Place {
  return { hosts: [`custom ${customUri(target)}`], answersTo: target.name.toLowerCase() };
}
