import { fromHome } from "../../base/absolute_path.ts";
import { AstuError } from "../../base/error.ts";
import { ifReadable } from "../../base/files.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";
import { entriesInText } from "../file/expand.ts";
import { execKind, type ExecTarget } from "./kind.ts";
import { isNamedByUser, notNamed } from "./named.ts";
import { printedBy, programFailed } from "./program.ts";

/** A program becomes the targets that it prints. */
export async function expandExec(target: ExecTarget, context: ResolveContext, entry: Entry): Promise<Entry[]> {
  const source = execKind.format(target);
  if (!isNamedByUser(entry, context)) throw notNamed(`${source} is a program`, source);
  const path = fromHome(target.path, context.env?.HOME);
  const info = ifReadable(() => Deno.statSync(path));
  if (!info?.isFile || ((info.mode ?? 0) & 0o111) === 0) {
    throw new AstuError("TARGET_INVALID", printable(`${path} ${info ? "is not executable" : "does not exist"}`), {
      suggestion: info
        ? "Allow it with chmod +x. A file that only lists targets goes after -f."
        : "Give the path of a program, as in exec:./hosts.sh. For a command line, write -f <(COMMAND).",
    });
  }
  const advice = `It gets no arguments. For an inventory script that needs --list, write ansible:${source.slice(5)}.`;
  const text = await printedBy(path, [], context, advice);
  if (/^\s*\{/.test(text)) {
    return await (await import("../ansible/expand.ts")).expandScriptOutput(target.path, text, context, entry);
  }
  const entries = await entriesInText(text, { source, files: [...entry.origin.files, path] }, "", context, entry);
  if (entries.length === 0) throw programFailed(`${path} printed no targets`, "", advice);
  return entries;
}
