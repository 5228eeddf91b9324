import { ifReadable } from "../base/files.ts";
import { AstuError } from "../base/error.ts";
import { isAddress } from "../base/address.ts";
import { type Expression, parseExpressions } from "../targets/expression.ts";
import { hostKey } from "../targets/identity.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import type { Entry, ResolveContext } from "./resolver.ts";
import { escapeSpacedPaths } from "./spaced_paths.ts";

/** Reads the value of `-T` or `-x`. Only here, typed whole, can a word without a slash be a file. */
export async function readWord(text: string, flag: "-T" | "-x", context: ResolveContext): Promise<Entry[]> {
  const origin = { source: flag, files: [] };
  const listed = flag === "-x" && (await context.inventory.namesIfAny()).has(hostKey(text.normalize()));
  // A name such as `1001` or `front desk` is no host name, and must be spared all the same.
  if (listed && !/^[a-z][\w-]*(\.[\w-]+)*$/i.test(text) && !isAddress(text)) {
    return [{ item: { kind: "inventory", name: text }, origin }];
  }
  if (!/^(file|local):/i.test(text) && isFile(text)) {
    if (listed || await namesHosts(text, context)) {
      const word = printable(text);
      const host = /^[\w.-]+$/.test(word) ? `dns://${word}` : `${word}, (with the comma)`;
      throw invalidTarget(
        text,
        "is ambiguous: it is both a file and a host",
        `Write ./${word} for the file, or ${host} for the host.`,
      );
    }
    return [{ item: { kind: "file", path: text }, origin }];
  }
  const expressions = parseExpressions(escapeSpacedPaths(text, "", context.env?.HOME), context.login);
  if (expressions.length === 0) {
    throw new AstuError("TARGET_INVALID", `${flag} is empty`, {
      suggestion: `Is a variable unset? ${flag === "-T" ? "For this machine, write -T local:" : "Else leave -x out."}`,
    });
  }
  return expressions.map((item) => ({ item, origin }));
}

function isFile(path: string): boolean {
  return ifReadable(() => !Deno.statSync(path).isDirectory) ?? false;
}

async function namesHosts(text: string, { route, names }: ResolveContext): Promise<boolean> {
  let expressions: Expression[];
  try {
    expressions = parseExpressions(text);
  } catch {
    return false;
  }
  if (expressions.some(({ kind }) => kind === "file")) return false;
  for (const item of expressions) {
    if (item.kind !== "dns") return true;
    // `Host *` with a jump host redirects every word, so only a HostName shows that this one is meant as a host.
    await route(item.name, item).canonicalize?.((name) => names.lookUp(name));
    const way = route(item.name, item);
    if (way.redirected && !way.hostName.toLowerCase().includes(item.name.toLowerCase())) return true;
    if ((await names.lookUp(way.redirected ? way.hostName : item.name)).all.length > 0) return true;
  }
  return false;
}
