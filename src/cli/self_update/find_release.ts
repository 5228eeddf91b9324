import { Buffer } from "node:buffer";
import { decodeText } from "../../base/decode_text.ts";
import { download, type DownloadOptions } from "../../base/download.ts";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { fingerprint, type PublicKey } from "../../ssh/keys/public_key.ts";
import { LIST_NAME, newestRelease, type Release } from "./release_list.ts";
import { signatureFault } from "./release_signature.ts";

const MOST_LIST_BYTES = 1 << 20;

/** The newest executable for this platform in a release folder. With a key, only from a list that it has signed. */
export async function findRelease(
  folder: string,
  key: PublicKey | undefined,
  options: DownloadOptions,
): Promise<Release> {
  const read = async (from: string): Promise<Buffer> =>
    Buffer.concat(await Array.fromAsync(download(from, { ...options, mostBytes: MOST_LIST_BYTES })));
  const source = `${folder}/${LIST_NAME}`;
  const list = await read(source);
  if (key) {
    const refusal = (message: string): AstuError =>
      new AstuError("DOWNLOAD_FAILED", message, {
        suggestion: `Nothing has changed. This astu takes only releases that ${fingerprint(key)} has signed. ` +
          "Try again, in case one was just being published, and then tell its publisher.",
      });
    const signature = await read(`${source}.sig`).catch((error) => {
      if (!(error instanceof AstuError) || error.code !== "DOWNLOAD_FAILED") throw error;
      throw refusal(`the release's signature is missing: ${error.message}`);
    });
    const fault = signatureFault(list, decodeText(signature), key);
    if (fault) throw refusal(`the signature ${redact(source)}.sig does not verify: ${fault}`);
  }
  const release = newestRelease(decodeText(list), Deno.build.target);
  if (release) return release;
  throw new AstuError("DOWNLOAD_FAILED", `${redact(source)} lists no astu for ${Deno.build.target}`, {
    suggestion: "Check that the folder holds what 'deno task release' wrote for this platform.",
  });
}
