import { AstuError } from "../../base/error.ts";

export type Algorithm = "sha256" | "sha512";
/** Its hex digits are small. */
export type Digest = `${Algorithm}:${string}`;

const ALGORITHM_OF_LENGTH: Readonly<Record<number, Algorithm | undefined>> = { 64: "sha256", 128: "sha512" };

/** Bare hex digits as a digest, if they are as many as one has. */
export function digestOfHex(hex: string): Digest | undefined {
  const algorithm = ALGORITHM_OF_LENGTH[hex.length];
  if (algorithm && /^[\da-f]+$/i.test(hex)) return `${algorithm}:${hex.toLowerCase()}`;
}

export function parseDigest(text: string): Digest {
  const digest = digestOfHex(text.slice(text.indexOf(":") + 1));
  if (digest === text.toLowerCase()) return digest;
  throw new AstuError("USAGE", `${JSON.stringify(text)} is not a digest`, {
    suggestion: digest ? `Did you mean ${digest}?` : "Write sha256: and 64 hex digits, or sha512: and 128.",
  });
}

export function algorithmOf(digest: Digest): Algorithm {
  return digest.startsWith("sha256") ? "sha256" : "sha512";
}
