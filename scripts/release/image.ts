import { join } from "node:path";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { scratchFolder } from "../scratch_folder.ts";

/** Writes, beside the package, an archive for `docker load` of an image that has it installed. */
export async function buildImage(deb: string, version: string, base?: string): Promise<void> {
  await using context = await scratchFolder();
  await Deno.copyFile(deb, join(context.path, "astu.deb"));
  const tag = `localhost/astu-release:${crypto.randomUUID()}`;
  const recipe = [`--file=${fromRoot("scripts/release/Containerfile")}`, ...base ? [`--build-arg=BASE=${base}`] : []];
  await outputOf(["buildah", "build", ...recipe, `--tag=${tag}`, context.path]);
  try {
    await outputOf(["buildah", "push", tag, `docker-archive:${deb.replace(/deb$/, "image.tar")}:astu:${version}`]);
  } finally {
    await outputOf(["buildah", "rmi", tag]);
  }
}
