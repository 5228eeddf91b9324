import { parseReleaseKey } from "../../src/cli/self_update/release_signature.ts";

/** Where an executable looks for updates, and whose it takes. */
export interface UpdateSource {
  readonly url?: string;
  /** The type and the base64 of a public key. */
  readonly key?: string;
}

export function checkedUrl(flag: string, url: string | undefined): string | undefined {
  if (url === undefined || /^(https?:\/|file:)?\/[^@]+$/.test(url)) return url;
  throw new Error(`${flag} takes a URL with no password, or an absolute path`);
}

/** The public key in this text without its comment, which may name a person or a machine. */
export function publicKeyIn(text: string): string | undefined {
  const key = parseReleaseKey(text);
  return key && `${key.type} ${key.blob.toString("base64")}`;
}

/** The code that leaves these for src/cli/self_update/built.ts. */
export function preludeFor({ url, key }: UpdateSource): string {
  return `Object.assign(globalThis, ${JSON.stringify({ astuReleaseUrl: url, astuReleaseKey: key })});\n`;
}
