/** A processor, as Debian names it. */
export type Architecture = "amd64" | "arm64";

/** What both kinds of image take. */
export interface ImageOptions {
  /** The default is `amd64`. */
  readonly architecture?: Architecture;
  /** Drops the image from the cache once its last machine has ended. */
  readonly clear?: boolean;
  /** Called as a download goes on. `total` is absent where the source does not say. */
  readonly onProgress?: (bytes: number, total?: number) => void;
}

/** A distribution's own cloud image, checked against the checksums that it publishes. */
export interface DistributionImage extends ImageOptions {
  /** The default is `debian`. */
  readonly distribution?: "debian" | "ubuntu" | "fedora";
  /** Its number, such as `12` or `24.04`. The default may move on in a later release of astu. */
  readonly release?: string;
  /** Stands in for the start of the distribution's own address. */
  readonly mirror?: string;
}

/** A qcow2 or raw disk that boots, and has cloud-init and OpenSSH. */
export interface SourceImage extends ImageOptions {
  /** A URL or a path. */
  readonly source: string;
  /** `sha256:HEX` or `sha512:HEX`. */
  readonly digest: string;
}

/** What a machine starts from. `{}` is Debian on amd64. */
export type Image = DistributionImage | SourceImage;
