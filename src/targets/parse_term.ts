import type { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { parseGroup } from "../kinds/group/kind.ts";
import { isWildcard, parseWildcard } from "../kinds/wildcard.ts";
import { ALWAYS_SCHEME, parseAuthority, slashOutsideBrackets } from "./authority.ts";
import { invalidTarget, passwordRefusal } from "./invalid_target.ts";
import { kindOfWord, SCHEMES } from "./kind_of.ts";
import type { Login } from "./target.ts";
import type { Term } from "./term.ts";

/** What stands before the slash of a block, well formed or not. Before any other slash stands a folder. */
const BLOCK_ADDRESS = /^(?:.*@)?(?:[\d[][\d[\],/-]*\.[\d.[\],/-]*(?::\d*)?|[\da-f[\],/-]*:[\da-f[\],/-]*:.*)$/i;

/** Reads one URI or short form, which may hold ranges. `defaults` fills in a user or port that it does not name. */
export function parseTerm(text: string, defaults: Login = {}): Term {
  if (text.includes(":")) {
    if (holdsPassword(text)) throw passwordRefusal();
    const [, scheme, rest] = /^([a-z][a-z\d+.-]*):(.*)$/is.exec(text) ?? [];
    if (scheme !== undefined && isScheme(scheme, rest)) {
      const kind = kindOfWord(text);
      if (!kind) throw unknownScheme(text, scheme, rest);
      return kind.parse!(rest, defaults, scheme.toLowerCase());
    }
  }
  if (text.startsWith("@")) return parseGroup(text.slice(1));
  if (isWildcard(text)) return parseWildcard(text);
  const slash = slashOutsideBrackets(text);
  if (slash < 0) return parseAuthority(text, "dns", defaults);
  if (!BLOCK_ADDRESS.test(text.slice(0, slash))) return { kind: "file", path: text };
  return parseAuthority(text.slice(0, slash), "cidr", defaults, text.slice(slash + 1));
}

/** Whether text starts as an `@group`, or as a URI of one of astu's kinds or of a program's. */
export function isUriOrGroup(text: string): boolean {
  return text.startsWith("@") || kindOfWord(text) !== undefined;
}

/** Whether a word has the form `[scheme://]user:password@host`. */
export function holdsPassword(text: string): boolean {
  if (!text.includes("@")) return false;
  return kindOfWord(text)?.holdsPassword?.(text) ?? /^[^/:]*:(?:\/\/[^:]*:|(?!\/\/)).*@/s.test(text);
}

/** `dns:22` is a host with its port, and `fe80::1` an address. */
function isScheme(scheme: string, rest: string): boolean {
  if (ALWAYS_SCHEME.test(scheme) || rest.startsWith("//")) return true;
  if (SCHEMES.includes(scheme.toLowerCase())) return !/^\d+$/.test(rest);
  return !/^[\d[\]+-]*$/.test(rest) && !(/^[\da-f]{1,4}$/i.test(scheme) && rest.includes(":"));
}

function unknownScheme(text: string, scheme: string, rest: string): AstuError {
  const guess = nearest(scheme, SCHEMES);
  return invalidTarget(
    text,
    `has the unknown scheme "${scheme}"${rest.startsWith("//") ? "" : ", or a port that is not a number"}`,
    `${guess ? `Did you mean ${guess}? ` : ""}The schemes are ${SCHEMES.join(", ")}.`,
  );
}
