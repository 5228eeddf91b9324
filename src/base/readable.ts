const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

export function hexByte(byte: number): string {
  return `\\x${byte.toString(16).padStart(2, "0")}`;
}

/** The text, if the bytes are UTF-8. */
export function asUtf8(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Bytes as text, with those that are not UTF-8 as `\xNN`. */
export function readable(bytes: Uint8Array): string {
  const whole = asUtf8(bytes);
  if (whole !== undefined) return whole;
  const spelled = new Uint8Array(bytes.length * 4);
  let size = 0;
  for (let at = 0; at < bytes.length;) {
    let length = sequenceLength(bytes, at);
    if (length === 0) { for (const char of hexByte(bytes[at++])) spelled[size++] = char.charCodeAt(0); }
    while (length-- > 0) spelled[size++] = bytes[at++];
  }
  return lenient.decode(spelled.subarray(0, size));
}

/** The length of the well-formed UTF-8 sequence that starts here, or 0. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  const length = lead < 0x80 ? 1 : lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
  const low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  for (let index = 1; index < length; index++) {
    const byte = bytes[at + index];
    if (!(index === 1 ? byte >= low && byte <= high : byte >= 0x80 && byte <= 0xbf)) return 0;
  }
  return length;
}
