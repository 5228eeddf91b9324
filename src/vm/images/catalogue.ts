import { AstuError } from "../../base/error.ts";
import type { Architecture, DistributionImage } from "./image.ts";

export type DistributionName = NonNullable<DistributionImage["distribution"]>;

/** Where a release's files are, below the distribution's address. */
interface Layout {
  readonly folder: string;
  readonly file: string;
  readonly checksums: string;
}

interface Distribution {
  readonly address: string;
  readonly usual: string;
  readonly releases: ReadonlyMap<string, (architecture: Architecture) => Layout>;
}

const debian = (release: string, codename: string) =>
  [release, (architecture: Architecture): Layout => ({
    folder: `${codename}/latest`,
    file: `debian-${release}-genericcloud-${architecture}.qcow2`,
    checksums: "SHA512SUMS",
  })] as const;

const ubuntu = (release: string, codename: string) =>
  [release, (architecture: Architecture): Layout => ({
    folder: `releases/${codename}/release`,
    file: `ubuntu-${release}-server-cloudimg-${architecture}.img`,
    checksums: "SHA256SUMS",
  })] as const;

/** A release has one build for life, whose number is in its files' names. */
const fedora = (release: string, build: string) =>
  [release, (architecture: Architecture): Layout => {
    const processor = architecture === "amd64" ? "x86_64" : "aarch64";
    return {
      folder: `releases/${release}/Cloud/${processor}/images`,
      file: `Fedora-Cloud-Base-Generic-${release}-${build}.${processor}.qcow2`,
      checksums: `Fedora-Cloud-${release}-${build}-${processor}-CHECKSUM`,
    };
  }] as const;

const CATALOGUE: Readonly<Record<DistributionName, Distribution>> = {
  debian: {
    address: "https://cloud.debian.org/images/cloud",
    usual: "13",
    releases: new Map([debian("12", "bookworm"), debian("13", "trixie")]),
  },
  ubuntu: {
    address: "https://cloud-images.ubuntu.com",
    usual: "26.04",
    releases: new Map([ubuntu("22.04", "jammy"), ubuntu("24.04", "noble"), ubuntu("26.04", "resolute")]),
  },
  fedora: {
    // download.fedoraproject.org sends each request on to some volunteer's mirror, the checksums' too.
    address: "https://dl.fedoraproject.org/pub/fedora/linux",
    usual: "45",
    releases: new Map([fedora("44", "1.7"), fedora("45", "1.4")]),
  },
};

export const DISTRIBUTIONS = Object.keys(CATALOGUE) as DistributionName[];

/** A release of a distribution, and where it is published. */
export interface Published {
  readonly label: string;
  readonly file: string;
  readonly diskAddress: string;
  readonly checksumsAddress: string;
}

export function findPublished(image: DistributionImage): Published {
  const { distribution = "debian", architecture = "amd64" } = image;
  const { address, usual, releases } = CATALOGUE[distribution];
  const { release = usual, mirror = address } = image;
  const layout = releases.get(release)?.(architecture);
  if (!layout) {
    throw new AstuError("USAGE", `astu knows no release ${JSON.stringify(release)} of ${distribution}`, {
      suggestion: `It knows ${[...releases.keys()].join(", ")}. For another, give the image's URL and its digest.`,
    });
  }
  const folder = `${mirror.replace(/\/+$/, "")}/${layout.folder}`;
  return {
    label: `${distribution}:${release}`,
    file: layout.file,
    diskAddress: `${folder}/${layout.file}`,
    checksumsAddress: `${folder}/${layout.checksums}`,
  };
}
