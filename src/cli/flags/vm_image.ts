import { DISTRIBUTIONS } from "../../vm/images/catalogue.ts";
import { ARCHITECTURES, checkImage } from "../../vm/images/check_image.ts";
import { parseDigest } from "../../vm/images/digest.ts";
import type { Architecture, DistributionImage, Image } from "../../vm/images/image.ts";
import { nearest } from "../../base/nearest.ts";
import type { Arguments } from "../arguments.ts";
import { type Flag, notEmpty, oneOf, usage } from "../flag.ts";

/** What `uname -m` calls them. */
const KERNEL_NAMES = new Map([["x86_64", "amd64"], ["aarch64", "arm64"]]);

export const IMAGE: Flag<string> = {
  long: "image",
  value: "IMAGE",
  help: "debian, ubuntu:24.04, fedora, a URL or a path",
  default: "debian",
  parse: notEmpty,
};
export const DIGEST: Flag<string> = {
  long: "digest",
  value: "DIGEST",
  help: "sha256:HEX or sha512:HEX, which a URL or a path needs",
  parse: (text) => parseDigest(notEmpty(text)),
};
export const ARCH: Flag<Architecture> = {
  long: "arch",
  value: "ARCH",
  help: "The guest's processor",
  default: "amd64",
  choices: ARCHITECTURES,
  parse: (text) => oneOf(KERNEL_NAMES.get(text) ?? text, ARCHITECTURES),
};
const MIRROR: Flag<string> = {
  long: "mirror",
  value: "URL",
  env: "ASTU_VM_MIRROR",
  help: "Download a distribution's image from here",
  parse(mirror) {
    checkImage({ mirror: notEmpty(mirror) });
    return mirror;
  },
};

export const IMAGE_FLAGS: Flag[] = [IMAGE, DIGEST, ARCH, MIRROR];

/** The image that was asked for, if any was. A mirror alone asks for none. */
export function readImage(args: Arguments): Image | undefined {
  if (![IMAGE, DIGEST, ARCH].some((flag) => args.has(flag))) return;
  const word = args.get(IMAGE) ?? "debian";
  const [digest, architecture] = [args.get(DIGEST), args.get(ARCH)];
  const named = readDistribution(word);
  if (named && digest) {
    throw usage("--digest goes with a URL or a path in --image", "A distribution publishes its own checksums.");
  }
  if (!named && !digest) throw withoutDigest(word);
  const image: Image = digest
    ? { source: word, digest, architecture }
    : { ...defaultImage(args), ...named, architecture };
  checkImage(image);
  return image;
}

/**
 * What a new machine starts from where `readImage` gives nothing: Debian, through the mirror if there is one. Use it as
 * `readImage(args) ?? defaultImage(args)` for new machines only. It is no wish of the user's, so a machine that exists
 * must not be compared with it.
 */
export function defaultImage(args: Arguments): DistributionImage {
  return { mirror: args.get(MIRROR) };
}

/** `ubuntu` or `ubuntu:24.04`. Any other word gives nothing. */
function readDistribution(word: string): DistributionImage | undefined {
  const [, name, release] = /^([a-z]+)(?::([^/]*))?$/.exec(word.toLowerCase()) ?? [];
  const distribution = DISTRIBUTIONS.find((known) => known === name);
  return distribution && { distribution, release };
}

function withoutDigest(word: string): Error {
  if (/\/|\.[a-z]\w*$/i.test(word)) {
    return usage("an image from a URL or a path needs --digest", "Give sha256: and what sha256sum prints for it.");
  }
  const [, name, release] = /^([a-z]*)[^\d]*(.*)$/is.exec(word)!;
  const guess = nearest(name, DISTRIBUTIONS);
  return usage(
    `--image: "${word}" is not one of ${DISTRIBUTIONS.join(", ")}`,
    guess ? `Did you mean ${guess}${release && `:${release}`}?` : "For another, give its URL or path, and --digest.",
  );
}
