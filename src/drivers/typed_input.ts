import { sleep } from "../base/time/timer.ts";

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 1000];
const [CTRL_D, LINE_FEED] = [0x04, 0x0a];

/** Stdin as a terminal takes it: with Ctrl-D for its end. It never ends, so its reader stops with the command. */
export async function* typedInput(stdin?: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let last = LINE_FEED;
  for await (const chunk of stdin ?? []) {
    last = chunk.at(-1) ?? last;
    yield chunk;
  }
  // Within a line, the first Ctrl-D only hands over what has been typed.
  yield last === LINE_FEED ? Uint8Array.of(CTRL_D) : Uint8Array.of(CTRL_D, CTRL_D);
  // A Ctrl-D ends one read only. Unread ones pile up in the terminal, so they come ever more slowly.
  for (let pause = FIRST_PAUSE_MS;; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    await sleep(pause);
    yield Uint8Array.of(CTRL_D);
  }
}
