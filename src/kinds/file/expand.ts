import { ifReadable } from "../../base/files.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { checkBudget } from "../../resolvers/budget.ts";
import type { Origin } from "../../resolvers/origin.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { escapeSpacedPaths } from "../../resolvers/spaced_paths.ts";
import { readTargetFile } from "../../resolvers/target_file/read_target_file.ts";
import type { Expression } from "../../targets/expression.ts";
import { printable } from "../../targets/invalid_target.ts";
import { kindOf } from "../../targets/kind_of.ts";
import { firstTarget, type Term } from "../../targets/term.ts";
import { type FileTarget, STDIN } from "./kind.ts";

const MAX_BYTES = 256 * 1024 * 1024;
const MAX_DEPTH = 16;
/** Sixteen levels of files that each include the next a few times would otherwise take hours to refuse. */
const MAX_READS = 4096;

/** How many files each request has read. */
const readCounts = new WeakMap<ResolveContext, number>();

/** A file becomes the targets in it. */
export async function expandFile({ path }: FileTarget, context: ResolveContext, entry: Entry): Promise<Entry[]> {
  const reads = (readCounts.get(context) ?? 0) + 1;
  readCounts.set(context, reads);
  const source = path === STDIN ? "stdin" : path;
  let files: string[];
  let bytes: Uint8Array;
  try {
    if (reads > MAX_READS) throw pastLimit(`more files are included than the limit of ${MAX_READS}`);
    files = enter(entry.origin.files, path);
    bytes = path === STDIN ? await context.readStdin(MAX_BYTES) : await readCapped(path);
    if (bytes.length > MAX_BYTES) throw tooLarge(source);
  } catch (error) {
    throw error instanceof AstuError ? error : unreadable(source, error);
  }
  const folder = path === STDIN || path.startsWith("/dev/fd/") ? "" : path.slice(0, path.lastIndexOf("/") + 1);
  const text = decodeText(bytes);
  if (/^\s*\{/.test(text)) return (await import("../ansible/expand.ts")).expandListing(path, text, context, entry);
  const entries = await entriesInText(text, { source, files }, folder, context, entry);
  if (entries.length === 0) context.warn(`${printable(source)} holds no targets`);
  return entries;
}

/** The targets in a list or a table. Its relative paths start at `folder`. */
export async function entriesInText(
  text: string,
  { source, files }: Origin,
  folder: string,
  context: ResolveContext,
  entry: Entry,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  await readTargetFile(escapeSpacedPaths(text, folder, context.env?.HOME), {
    source,
    login: context.login,
    warn: context.warn,
    add(expression, line, vars) {
      checkBudget(entries.length, context.maxTargets);
      entries.push({ item: within(folder, expression), origin: { source, line, files }, parent: entry, vars });
    },
  });
  return entries;
}

function enter(files: readonly string[], path: string): string[] {
  const real = realPath(path);
  if (files.includes(real)) {
    throw new AstuError("TARGET_INVALID", `${printable(path)} includes itself`, { suggestion: "Remove that line." });
  }
  if (files.length >= MAX_DEPTH) throw pastLimit(`files include files deeper than the limit of ${MAX_DEPTH}`);
  return [...files, real];
}

function realPath(path: string): string {
  // A pipe from `<(...)` has no real path, and opening a missing file gives the better error.
  return path === STDIN ? path : ifReadable(() => Deno.realPathSync(path)) ?? path;
}

/** Reads one chunk past the limit at most, as a pipe or a device states no size. */
async function readCapped(path: string): Promise<Uint8Array> {
  using file = await Deno.open(path);
  const { size } = await file.stat();
  if (size > MAX_BYTES) throw tooLarge(path);
  let buffer = new Uint8Array(Math.max(size + 1, 4096));
  for (let length = 0;;) {
    const count = await file.read(buffer.subarray(length));
    if (count === null) return buffer.subarray(0, length);
    length += count;
    if (length > MAX_BYTES) throw tooLarge(path);
    if (length === buffer.length) buffer = new Uint8Array(buffer.buffer.transfer(Math.min(length * 4, MAX_BYTES + 1)));
  }
}

/** A relative path in a file is relative to that file. */
function within(folder: string, expression: Expression): Expression {
  const beside = (path: string): string => /^~?\//.test(path) ? path : folder + path.replace(/^\.\//, "");
  const move = (term: Term): Term => {
    const { relocate } = kindOf(firstTarget(term));
    if (!relocate) return term;
    if (term.kind !== "range") return relocate(term, beside);
    return { ...term, fill: (host) => relocate(term.fill(host), beside) };
  };
  if (expression.kind !== "operation") return move(expression);
  return { ...expression, steps: expression.steps.map((step) => ({ ...step, terms: step.terms.map(move) })) };
}

function pastLimit(message: string): AstuError {
  return new AstuError("LIMIT_EXCEEDED", message, { suggestion: "List the targets in fewer files." });
}

function tooLarge(source: string): AstuError {
  return new AstuError("LIMIT_EXCEEDED", `${printable(source)} is larger than the limit of 256 MiB for a target file`, {
    suggestion: "Check that it is the right file. Ranges and blocks make a list shorter.",
  });
}

function unreadable(source: string, cause: unknown): AstuError {
  const denied = cause instanceof Deno.errors.PermissionDenied || cause instanceof Deno.errors.NotCapable;
  const message = redact(printable(`cannot open the target file ${source}: ${systemReason(cause)}`));
  return new AstuError(denied ? "PERMISSION_DENIED" : "TARGET_INVALID", message, {
    suggestion: "Check the path. A target with a / in it is a file, unless it is a URI or a block.",
    cause,
  });
}
