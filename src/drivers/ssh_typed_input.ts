const [CTRL_D, LINE_FEED] = [0x04, 0x0a];

/** Stdin as a terminal takes it: with Ctrl-D for its end. */
export async function* typedInput(stdin?: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let last = LINE_FEED;
  for await (const chunk of stdin ?? []) {
    last = chunk.at(-1) ?? last;
    yield chunk;
  }
  // Within a line, the first Ctrl-D only hands over what has been typed.
  yield last === LINE_FEED ? Uint8Array.of(CTRL_D) : Uint8Array.of(CTRL_D, CTRL_D);
}
