import { Buffer } from "node:buffer";
import type { StoredOutput } from "./body_reader.ts";

/** Whether the output holds these bytes. A match may span pieces, but not the cut. */
export function outputHolds(output: StoredOutput, needle: Uint8Array): boolean {
  let carried: Uint8Array = new Uint8Array();
  let offset = 0;
  for (const piece of output.pieces()) {
    const bytes = carried.length === 0 || (output.cut > 0 && offset === output.cutAt)
      ? piece
      : Buffer.concat([carried, piece]);
    if (includes(bytes, needle)) return true;
    carried = bytes.subarray(Math.max(bytes.length - needle.length + 1, 0));
    offset += piece.length;
  }
  return false;
}

function includes(bytes: Uint8Array, needle: Uint8Array): boolean {
  for (let at = bytes.indexOf(needle[0]); at >= 0; at = bytes.indexOf(needle[0], at + 1)) {
    let matched = 1;
    while (matched < needle.length && bytes[at + matched] === needle[matched]) matched++;
    if (matched === needle.length) return true;
  }
  return false;
}
