/** A `%` that starts no escape stands for itself, as people type it in a path. */
export function percentDecode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Uint8Array.from(escapes.slice(1).split("%"), (hex) => parseInt(hex, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

/** Escapes whatever separates targets or starts a comment, so that a path stays one word of a list. */
export function encodePath(path: string): string {
  return path.replace(/[^\w./~+=-]/gu, percentEncode);
}

/** The same for a name, whose letters stay readable in any script. */
export function encodeName(name: string): string {
  return name.replace(/[^\p{L}\p{M}\p{N}_.-]/gu, percentEncode);
}

function percentEncode(char: string): string {
  const encoded = encodeURIComponent(char);
  return encoded === char ? `%${char.charCodeAt(0).toString(16).toUpperCase()}` : encoded;
}
