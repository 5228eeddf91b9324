/** How many bytes are enough to recognise UTF-16 that has no byte-order mark. */
const SAMPLE = 4096;

/**
 * A text file's characters, however an editor saved them: UTF-8 or UTF-16, with or without a byte-order mark. Bytes
 * that are not valid become U+FFFD.
 */
export function decodeText(bytes: Uint8Array): string {
  // The decoder drops the byte-order mark of its own encoding.
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** The encoding of a text file that starts with these bytes. */
export function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // UTF-8 text holds no NUL, while in UTF-16 every ASCII character has one, always on the same side.
  const pairs = Math.min(bytes.length, SAMPLE) >> 1;
  let first = 0;
  let second = 0;
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[2 * pair] === 0) first++;
    if (bytes[2 * pair + 1] === 0) second++;
  }
  if (bytes.length % 2 !== 0 || Math.abs(second - first) * 3 <= pairs) return "utf-8";
  return second > first ? "utf-16le" : "utf-16be";
}
