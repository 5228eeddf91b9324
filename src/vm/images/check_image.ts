import { callback, checkOptions, flag, isRecord, type Rule, type Rules, text } from "../../base/check_options.ts";
import { isWebAddress } from "../../base/download.ts";
import { AstuError } from "../../base/error.ts";
import { DISTRIBUTIONS, findPublished } from "./catalogue.ts";
import { parseDigest } from "./digest.ts";
import type { Architecture, DistributionImage, Image, SourceImage } from "./image.ts";

export const ARCHITECTURES: readonly Architecture[] = ["amd64", "arm64"];

const among = (choices: readonly string[]): Rule => (value) =>
  !choices.some((choice) => choice === value) && `one of ${choices.join(", ")}`;

const RULES: Rules<DistributionImage & SourceImage> = {
  architecture: among(ARCHITECTURES),
  clear: flag,
  onProgress: callback,
  distribution: among(DISTRIBUTIONS),
  release: text,
  mirror: text,
  source: text,
  digest: text,
};

export function isSourceImage(image: Image): image is SourceImage {
  return "source" in image && image.source !== undefined;
}

/** Throws `USAGE` for an image that could not be fetched, whatever the network does. */
export function checkImage(image: Image): void {
  if (!isRecord(image) || Array.isArray(image)) {
    throw usage("an image must be an object", 'Write {}, { distribution: "ubuntu" } or { source, digest }.');
  }
  const given: DistributionImage & Partial<SourceImage> = image;
  checkOptions(given, RULES);
  const { source, digest, mirror } = given;
  if (source === undefined) {
    if (digest !== undefined) {
      throw usage("a digest goes with a URL or a path", "Leave it out: a distribution publishes its own checksums.");
    }
    // Taken as absent, a variable that was never set would start Debian in place of the image that was meant.
    if ("source" in given) {
      throw usage("the image's source is undefined", "Give a URL or a path, or leave the key out.");
    }
    if (mirror !== undefined) checkAddress("mirror", mirror);
    findPublished(given);
    return;
  }
  const other = (["distribution", "release", "mirror"] as const).find((key) => given[key] !== undefined);
  if (other) throw usage(`an image with a source cannot have a ${other}`, "Leave one of them out.");
  checkAddress("source", source);
  if (digest === undefined) {
    throw usage("an image from a URL or a path needs its digest", "Give sha256: and what sha256sum prints for it.");
  }
  parseDigest(digest);
}

/** What people call an image: `debian:13`, or a source's file name. It holds no password or query. */
export function imageLabel(image: Image): string {
  if (!isSourceImage(image)) return findPublished(image).label;
  const url = isUrl(image.source) ? URL.parse(image.source) : null;
  const path = url ? unescaped(url.pathname) : image.source;
  return path.split("/").findLast((part) => part !== "") ?? (url?.hostname || "/");
}

/** The address is not repeated, as one that cannot be parsed may hide a password anywhere. */
function checkAddress(what: "source" | "mirror", address: string): void {
  if (!/^[a-z][a-z\d+.-]*:\//i.test(address) && !isUrl(address)) return;
  if (!isUrl(address) || !URL.canParse(address)) {
    throw usage(
      `the ${what} is not an https, http or file URL`,
      "Write it as in https://example.com/images, or a path.",
    );
  }
  if (what === "mirror" && /[?#]/.test(address)) {
    throw usage("a mirror's address cannot hold ? or #", "Give the folder that the releases are below.");
  }
}

function isUrl(address: string): boolean {
  return isWebAddress(address) || /^file:/i.test(address);
}

function unescaped(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

function usage(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}
