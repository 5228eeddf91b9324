import { Buffer } from "node:buffer";
import { decodeText } from "../../base/decode_text.ts";
import { download } from "../../base/download.ts";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import type { Published } from "./catalogue.ts";
import { type Digest, digestOfHex } from "./digest.ts";

const MOST_BYTES = 1 << 20;

/** A distribution's files come with no digest of the user's. */
export const NO_PLAIN_HTTP = {
  refuseWith: "Use an HTTPS mirror, or give the image's own URL with a digest that you trust.",
} as const;

/** `sha256sum` writes the first form, and with `--tag` the second. */
const FORMS = [
  /^(?<hex>[\da-f]{64,128})\s+\*?(?<name>\S.*)$/i,
  /^SHA(?:256|512) ?\((?<name>[^)]+)\)\s*=\s*(?<hex>[\da-f]+)$/i,
];

/** The different digests that a list of checksums gives one file. Other lines, a signature's too, are passed over. */
export function digestsIn(list: string, file: string): Digest[] {
  const digests = list.split(/[\r\n]+/).flatMap((line) =>
    FORMS.flatMap((form) => {
      const { hex, name } = form.exec(line.trim())?.groups ?? {};
      return (name === file || name === `./${file}`) && digestOfHex(hex) || [];
    })
  );
  return [...new Set(digests)];
}

/** What the distribution says today that its image's digest is. */
export async function publishedDigest({ checksumsAddress, file }: Published, signal: AbortSignal): Promise<Digest> {
  const chunks = await Array.fromAsync(
    download(checksumsAddress, { signal, mostBytes: MOST_BYTES, plainHttp: NO_PLAIN_HTTP }),
  );
  const list = decodeText(Buffer.concat(chunks));
  const digests = digestsIn(list, file);
  if (digests.length === 1) return digests[0];
  const fault = digests.length > 1
    ? `gives ${file} ${digests.length} different checksums`
    : /^\s*</.test(list)
    ? "is a web page, not a list of checksums"
    : `has no checksum for ${file}`;
  throw new AstuError("DOWNLOAD_FAILED", `${redact(checksumsAddress)} ${fault}`, {
    suggestion: "Check that the address serves the distribution's own files, or try another mirror.",
  });
}
