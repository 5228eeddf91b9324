import { findPublished } from "./catalogue.ts";
import { checkImage, imageLabel, isSourceImage } from "./check_image.ts";
import { NO_PLAIN_HTTP, publishedDigest } from "./checksums.ts";
import { parseDigest } from "./digest.ts";
import type { WantedDisk } from "./fetch_disk.ts";
import type { Architecture, Image } from "./image.ts";

/** Either kind of image, as the cache sees it. */
export interface ImageOrigin {
  /** Equal for two images that are the same, wherever they are fetched from. */
  readonly key: string;
  readonly label: string;
  readonly architecture: Architecture;
  latest(signal: AbortSignal): WantedDisk | Promise<WantedDisk>;
}

export function originOf(image: Image): ImageOrigin {
  checkImage(image);
  const { architecture = "amd64", onProgress } = image;
  const label = imageLabel(image);
  if (isSourceImage(image)) {
    const digest = parseDigest(image.digest);
    const ifWrong = "Check the digest with whoever made the image. If it is right, this copy is damaged or another.";
    const latest = (): WantedDisk => ({ address: image.source, digest, plainHttp: "allowed", ifWrong, onProgress });
    return { key: `${digest} ${architecture}`, label, architecture, latest };
  }
  const published = findPublished(image);
  const latest = async (signal: AbortSignal): Promise<WantedDisk> => ({
    address: published.diskAddress,
    digest: await publishedDigest(published, signal),
    plainHttp: NO_PLAIN_HTTP,
    ifWrong: "A new build may be on its way to the mirror. Try again later, or try another mirror.",
    onProgress,
  });
  return { key: `${label} ${architecture}`, label, architecture, latest };
}
