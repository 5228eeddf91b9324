import { formatSize } from "../../base/bytes.ts";
import { decodeExactly } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { readAtMost } from "../../base/read_at_most.ts";
import { type Flag, notEmpty, usage } from "../flag.ts";

/** The target's shell reads a script one byte at a time. */
const LARGEST = 4 * 1024 * 1024;
const INSTEAD = "Send it with astu push, and then run it.";

export const SCRIPT: Flag<string> = {
  long: "script",
  value: "FILE",
  help: "Run this local script. Later words are its arguments",
  parse: notEmpty,
};

/** A script's text, however an editor saved it. The file may be a pipe. */
export function readScript(path: string): string {
  const bytes = readStart(path, LARGEST + 1);
  if (bytes.length > LARGEST) {
    throw new AstuError("LIMIT_EXCEEDED", `${path} is over ${formatSize(LARGEST)}`, { suggestion: INSTEAD });
  }
  const text = decodeExactly(bytes)?.replaceAll("\r\n", "\n");
  if (text === undefined || text.includes("\0")) {
    throw usage(`${path} is not UTF-8 or UTF-16 text`, INSTEAD);
  }
  if (text.trim() === "") throw usage(`${path} is empty`, "Check that it is the script that you meant.");
  return text;
}

function readStart(path: string, most: number): Uint8Array {
  try {
    return readAtMost(path, most);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    throw usage(`cannot read ${path}: ${systemReason(error)}`, "--script takes a file on this machine.");
  }
}
