import { createHash } from "node:crypto";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { LAUNCH } from "./launch.ts";

/** Wide enough for any header, and fixed, so that filling it in does not move the archive. */
const OFFSET_WIDTH = 6;

/** Writes the packed form to `output`: a launcher, then an archive of this Deno and the `bundle` folder in `staging`. */
export async function pack(staging: string, output: string): Promise<void> {
  await Deno.copyFile(Deno.execPath(), join(staging, "deno"));
  await outputOf(["tar", "-cf", "archive.tar", "deno", "bundle"], { cwd: staging });
  const archive = gzipSync(await Deno.readFile(join(staging, "archive.tar")), { level: 4 });

  const template = await Deno.readTextFile(fromRoot("scripts/build/packed.sh"));
  const script = template.replaceAll("@ID@", await contentId(join(staging, "bundle"))) + LAUNCH;
  const header = (offset: number) =>
    new TextEncoder().encode(script.replace("@OFFSET@", String(offset).padEnd(OFFSET_WIDTH)));
  await Deno.writeFile(output, header(header(0).length + 1), { mode: 0o755 });
  await Deno.writeFile(output, archive, { append: true });
}

/** Names the unpacked folder by what is in it, so that a new build never runs an old one's files. */
async function contentId(bundleDir: string): Promise<string> {
  const hash = createHash("sha256").update(`${Deno.version.deno} ${Deno.build.target}`);
  for (const name of [...Deno.readDirSync(bundleDir)].map((entry) => entry.name).sort()) {
    hash.update(name).update(await Deno.readFile(join(bundleDir, name)));
  }
  return hash.digest("hex").slice(0, 16);
}
