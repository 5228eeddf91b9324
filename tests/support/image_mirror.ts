import { createHash } from "node:crypto";

const FEDORA_BUILDS: Record<string, string> = { 44: "1.7", 45: "1.4" };
const CODENAMES: Record<string, string> = {
  "debian:12": "bookworm",
  "debian:13": "trixie",
  "ubuntu:22.04": "jammy",
  "ubuntu:24.04": "noble",
  "ubuntu:26.04": "resolute",
};

export const RELEASES = [...Object.keys(CODENAMES), ...Object.keys(FEDORA_BUILDS).map((number) => `fedora:${number}`)];

type Bytes = Uint8Array<ArrayBuffer>;

export function hexOf(bytes: Uint8Array | string, algorithm = "sha256"): string {
  return createHash(algorithm).update(bytes).digest("hex");
}

/** A raw disk that differs with its word, and boots nothing. */
export function pretendDisk(word: string, size = 256 << 10): Bytes {
  return new TextEncoder().encode(word.repeat(Math.ceil(size / word.length))).slice(0, size);
}

/** A web server on loopback, laid out as the distributions' own are. */
export class ImageMirror implements AsyncDisposable {
  readonly url: string;
  /** By path, with no leading slash. A function makes the whole answer. */
  readonly files = new Map<string, Bytes | string | ((request: Request) => Response)>();
  /** The paths asked for so far. */
  readonly requests: string[] = [];
  readonly #server: Deno.HttpServer<Deno.NetAddr>;
  readonly #ending = new AbortController();

  constructor() {
    const options = { hostname: "127.0.0.1", port: 0, signal: this.#ending.signal, onListen() {} };
    this.#server = Deno.serve(options, (request) => {
      const path = decodeURIComponent(new URL(request.url).pathname.slice(1));
      this.requests.push(path);
      const file = this.files.get(path);
      return typeof file === "function"
        ? file(request)
        : new Response(file, { status: file === undefined ? 404 : 200 });
    });
    this.url = `http://127.0.0.1:${this.#server.addr.port}`;
  }

  /** Serves a disk as a release, such as `debian:13`, among its usual neighbours. Gives the two files' paths. */
  publish(label: string, disk: Bytes, architecture = "amd64"): { disk: string; checksums: string } {
    const [distribution, release] = label.split(":");
    const serve = (folder: string, file: string, listName: string, list: string) => {
      this.files.set(`${folder}/${file}`, disk).set(`${folder}/${listName}`, list);
      return { disk: `${folder}/${file}`, checksums: `${folder}/${listName}` };
    };
    const lines = (file: string, others: string[], algorithm: string, line: (hex: string, name: string) => string) =>
      [...others, file].sort().map((name) => line(hexOf(name === file ? disk : name, algorithm), name)).join("");

    if (distribution === "debian") {
      const file = `debian-${release}-genericcloud-${architecture}.qcow2`;
      const others = [
        file.replace("genericcloud", "generic"),
        file.replace("qcow2", "json"),
        file.replace("qcow2", "raw"),
      ];
      const list = lines(file, others, "sha512", (hex, name) => `${hex}  ${name}\n`);
      return serve(`${CODENAMES[label]}/latest`, file, "SHA512SUMS", list);
    }
    if (distribution === "ubuntu") {
      const file = `ubuntu-${release}-server-cloudimg-${architecture}.img`;
      const others = ["-disk-kvm.img", "-root.tar.xz", ".manifest"].map((end) => file.replace(".img", end));
      const list = lines(file, others, "sha256", (hex, name) => `${hex} *${name}\n`);
      return serve(`releases/${CODENAMES[label]}/release`, file, "SHA256SUMS", list);
    }
    const [build, processor] = [
      `${release}-${FEDORA_BUILDS[release]}`,
      architecture === "amd64" ? "x86_64" : "aarch64",
    ];
    const file = `Fedora-Cloud-Base-Generic-${build}.${processor}.qcow2`;
    const others = [
      file.replace("Generic", "UEFI-UKI"),
      file.replace("Generic", "AmazonEC2").replace("qcow2", "raw.xz"),
    ];
    const list = "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n" +
      lines(file, others, "sha256", (hex, name) => `# ${name}: ${disk.length} bytes\nSHA256 (${name}) = ${hex}\n`) +
      "-----BEGIN PGP SIGNATURE-----\n\niQIzBAEBCAAdFiEE\n=AAAA\n-----END PGP SIGNATURE-----\n";
    return serve(
      `releases/${release}/Cloud/${processor}/images`,
      file,
      `Fedora-Cloud-${build}-${processor}-CHECKSUM`,
      list,
    );
  }

  /** Makes a published disk's downloads stop halfway, until `finish` sends the rest. */
  stall(path: string): { finish(): void } {
    const disk = this.files.get(path) as Bytes;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#ending.signal.addEventListener("abort", () => resolve());
    async function* halves(): AsyncIterable<Uint8Array> {
      yield disk.subarray(0, disk.length / 2);
      await promise;
      yield disk.subarray(disk.length / 2);
    }
    this.files.set(
      path,
      () => new Response(ReadableStream.from(halves()), { headers: { "content-length": `${disk.length}` } }),
    );
    return { finish: resolve };
  }

  timesAsked(path: string): number {
    return this.requests.filter((asked) => asked === path).length;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#ending.abort();
    await this.#server.finished;
  }
}
