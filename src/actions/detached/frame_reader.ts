import { Buffer } from "node:buffer";
import type { HostVisit } from "../../engine/detached/visit.ts";
import { garbled } from "../transfer/answer_reader.ts";
import { LONGEST_FRAME } from "./follower_script.ts";

const LONGEST_LINE = 8192;
const TRAILER = ".\n";

type StreamName = keyof HostVisit["offsets"];

/** A piece of output, or a line of the script's own. */
export type HostFrame = string | { readonly stream: StreamName; readonly offset: number; readonly bytes: Uint8Array };

/** Splits what a follower sends. Output is given only with its trailer, so a frame that is cut short gives none. */
export class FrameReader {
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #wanted = 0;

  take(chunk: Uint8Array): HostFrame[] {
    this.#held.push(chunk);
    if ((this.#heldBytes += chunk.length) < this.#wanted) return [];
    const frames: HostFrame[] = [];
    let rest = Buffer.concat(this.#held);
    this.#wanted = 0;
    for (let start; (start = rest.indexOf("\n") + 1) > 0;) {
      const line = rest.toString("utf8", 0, start - 1);
      const [, stream, offset, length] = /^(stdout|stderr) (\d{1,15}) (\d+)$/.exec(line) ?? [];
      if (!stream) {
        if (line !== "") frames.push(line);
        rest = rest.subarray(start);
        continue;
      }
      if (Number(length) > LONGEST_FRAME) throw garbled();
      const end = start + Number(length);
      if (rest.length < end + TRAILER.length) {
        this.#wanted = end + TRAILER.length;
        break;
      }
      if (rest.toString("latin1", end, end + TRAILER.length) !== TRAILER) throw garbled();
      frames.push({ stream: stream as StreamName, offset: Number(offset), bytes: rest.subarray(start, end) });
      rest = rest.subarray(end + TRAILER.length);
    }
    if (this.#wanted === 0 && rest.length > LONGEST_LINE) throw garbled();
    this.#held = [rest];
    this.#heldBytes = rest.length;
    return frames;
  }
}
