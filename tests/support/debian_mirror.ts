import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { outputOf } from "../../scripts/process.ts";

/** One version of a package. It holds /usr/share/NAME/version. */
export interface PackageSpec {
  name: string;
  version: string;
  /** The body of a shell script that dpkg runs to configure it. */
  postinst?: string;
  /** The text of /etc/NAME.conf. The default is that of the version published before, if it had one. */
  conffile?: string;
  /** Puts it in `stable-security`, not in `stable`. */
  security?: boolean;
  /** More fields for its control file, such as `Depends`. */
  control?: Record<string, string>;
}

const PORT = 19_080;
const SUITES = ["stable", "stable-security"] as const;
const ARCHITECTURE = Deno.build.arch === "aarch64" ? "arm64" : "amd64";

/** An unsigned apt repository, served over HTTP on a loopback address. */
export class Mirror implements AsyncDisposable {
  /** The text of a sources.list that names it. */
  readonly sources: string;
  readonly #dir: string;
  readonly #address: string;
  readonly #files = new Map<string, string | Uint8Array<ArrayBuffer>>();
  readonly #conffiles = new Map<string, string>();
  readonly #stanzas = { "stable": new Map<string, string>(), "stable-security": new Map<string, string>() };
  #server?: Deno.HttpServer;

  constructor(dir: string, address: string) {
    this.#dir = dir;
    this.#address = address;
    this.sources = SUITES.map((suite) => `deb [trusted=yes] http://${address}:${PORT} ${suite} main\n`).join("");
    this.#index();
  }

  start(): void {
    this.#server ??= Deno.serve({ hostname: this.#address, port: PORT, onListen() {} }, (request) => {
      const body = this.#files.get(decodeURIComponent(new URL(request.url).pathname));
      return new Response(body, { status: body === undefined ? 404 : 200 });
    });
  }

  /** Connections are refused until the next `start`. */
  async stop(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    await server?.shutdown();
  }

  /** Builds a package and lists it. Gives the path of the .deb. */
  async publish(spec: PackageSpec): Promise<string> {
    const { name, version, postinst, conffile = this.#conffiles.get(name) } = spec;
    const tree = join(this.#dir, `${name}_${version.replace(":", "_")}`);
    const write = (path: string, text: string, mode = 0o644) => {
      Deno.mkdirSync(dirname(join(tree, path)), { recursive: true, mode: 0o755 });
      Deno.writeTextFileSync(join(tree, path), text, { mode });
    };
    const control = fields({
      Package: name,
      Version: version,
      Architecture: "all",
      Maintainer: "The lab <lab@example.com>",
      Description: "a package for tests",
      ...spec.control,
    });
    write("DEBIAN/control", control);
    write(`usr/share/${name}/version`, `${version}\n`);
    if (postinst !== undefined) write("DEBIAN/postinst", `#!/bin/sh\n${postinst}\n`, 0o755);
    if (conffile !== undefined) {
      this.#conffiles.set(name, conffile);
      write(`etc/${name}.conf`, conffile);
      write("DEBIAN/conffiles", `/etc/${name}.conf\n`);
    }
    await outputOf(["dpkg-deb", "-Znone", "--build", tree, `${tree}.deb`]);

    const bytes = await Deno.readFile(`${tree}.deb`);
    const Filename = `pool/${sha256(bytes)}.deb`;
    this.#files.set(`/${Filename}`, bytes);
    this.#stanzas[spec.security ? "stable-security" : "stable"]
      .set(tree, control + fields({ Filename, Size: String(bytes.length), SHA256: sha256(bytes) }));
    this.#index();
    return `${tree}.deb`;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #index(): void {
    for (const suite of SUITES) {
      const packages = [...this.#stanzas[suite].values()].join("\n");
      const path = `main/binary-${ARCHITECTURE}/Packages`;
      const release = fields({
        Origin: "Debian",
        Label: suite === "stable" ? "Debian" : "Debian-Security",
        Suite: suite,
        Codename: suite,
        Date: new Date().toUTCString(),
        Architectures: ARCHITECTURE,
        Components: "main",
        SHA256: `\n ${sha256(packages)} ${new TextEncoder().encode(packages).length} ${path}`,
      });
      this.#files.set(`/dists/${suite}/${path}`, packages).set(`/dists/${suite}/Release`, release);
    }
  }
}

function fields(values: Record<string, string>): string {
  return Object.entries(values).map(([key, value]) => `${key}: ${value}\n`).join("");
}

function sha256(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}
