export type TextEncoding = "utf-8" | "utf-16le" | "utf-16be";

/** A text file's characters, without its byte-order mark. Bytes that are not valid become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** As `decodeText`, for text that is run or written back: it gives nothing if a byte would be replaced. */
export function decodeExactly(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** UTF-8, unless a byte-order mark says otherwise. */
export function encodingOf(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  return bytes[0] === 0xfe && bytes[1] === 0xff ? "utf-16be" : "utf-8";
}
