import { join } from "node:path";
import { releaseName } from "../../src/cli/self_update/release_list.ts";
import { RuntimeUnavailable } from "../build/compile.ts";
import { buildExecutable } from "../build/executable.ts";
import { tryExecutable } from "../build/try_executable.ts";
import type { UpdateSource } from "../build/update_source.ts";
import { findProgram } from "../lab/programs.ts";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { buildDeb } from "./deb.ts";
import { buildImage } from "./image.ts";

export const PLATFORMS: readonly string[] = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];

const DOWNLOAD_MS = 120_000;

interface Order {
  readonly dir: string;
  readonly version: string;
  readonly targets: readonly string[];
  readonly updates: UpdateSource;
  /** What the container image starts from. */
  readonly base?: string;
}

/** Writes each file of a release that this machine can build, and names those that it cannot. Any other failure throws. */
export async function buildFiles({ dir, version, targets, updates, base }: Order): Promise<string[]> {
  const missing: string[] = [];
  const skip = (what: string, why: string): void => {
    console.error(`Not built: ${what}. ${why}`);
    missing.push(what);
  };
  for (const target of targets) {
    const output = join(dir, releaseName(version, target));
    const verify = target === Deno.build.target ? tryExecutable : undefined;
    try {
      const form = await buildExecutable({ output, target, timeoutMs: DOWNLOAD_MS, updates, verify });
      console.error(`Built ${target} (${form}, ${verify ? "tried" : "not tried"})`);
    } catch (error) {
      if (!(error instanceof RuntimeUnavailable)) throw error;
      skip(target, error.message);
    }
  }

  await outputOf(["npm", "pack", "--ignore-scripts=false", `--pack-destination=${dir}`], { cwd: fromRoot() });
  console.error("Built the npm tarball");

  if (Deno.build.os !== "linux" || !findProgram("dpkg-deb")) {
    skip("the .deb and the image", "They need Linux and dpkg-deb.");
    return missing;
  }
  // npm has just had the bundle made.
  const deb = await buildDeb(dir, version, fromRoot("dist/npm/bundle"));
  console.error("Built the .deb (tried)");
  if (findProgram("buildah")) {
    await buildImage(deb, version, base);
    console.error("Built the image (tried)");
  } else skip("the image", "It needs buildah.");
  return missing;
}
