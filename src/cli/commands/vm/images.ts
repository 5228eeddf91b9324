import { AstuError, toAstuError } from "../../../base/error.ts";
import { nearest } from "../../../base/nearest.ts";
import { redact } from "../../../base/redact.ts";
import { DownloadProgress } from "../../../views/terminal/download_progress.ts";
import type { View } from "../../../views/formats/view.ts";
import { imagesView, pulledView, removedView } from "../../../views/vm/images.ts";
import { VmHome } from "../../../vm/home.ts";
import { type CachedImage, listImages, refreshImage, removeImage } from "../../../vm/images/cache.ts";
import { imageLabel } from "../../../vm/images/check_image.ts";
import type { Image } from "../../../vm/images/image.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { ExitCode, exitCodeFor } from "../../exit_code.ts";
import { notEmpty, toggle, usage } from "../../flag.ts";
import { ARCH, defaultImage, DIGEST, IMAGE, IMAGE_FLAGS, readImage } from "../../flags/vm_image.ts";

const PULL = toggle({ long: "pull", help: "Download an image now, or a distribution's newer build" });
const REMOVE = {
  long: "remove",
  value: "NAME",
  help: "Remove the images that the list gives this name or ID; repeatable",
  parse: notEmpty,
};

export const command: Command = {
  description: "List the images in the cache, download one, or remove some. A machine that exists keeps its own " +
    "disk, whatever becomes of its image.",
  flagGroups: [{ title: "Flags", flags: [PULL, REMOVE] }, { title: "Image", flags: IMAGE_FLAGS }],
  examples: ["astu vm images", "astu vm images --pull --image ubuntu:24.04", "astu vm images --remove debian:12"],
  async run(args, cli) {
    const { out } = cli;
    const home = new VmHome(cli.folder.path);
    args.atMostOne(PULL, REMOVE);
    if (args.has(PULL)) {
      out.show(await pull(home, readImage(args) ?? defaultImage(args), cli));
      return ExitCode.Ok;
    }
    const stray = [IMAGE, DIGEST].find((flag) => args.has(flag));
    if (stray) throw usage(`--${stray.long} goes with --pull`, "Add --pull to download it, or leave it out.");
    const architecture = args.get(ARCH);
    const images = (await listImages(home)).filter((image) => !architecture || image.architecture === architecture);
    if (args.has(REMOVE)) return remove(home, new Set(args.all(REMOVE).flatMap((name) => named(name, images))), cli);
    out.show(imagesView(images));
    return ExitCode.Ok;
  },
};

async function pull(home: VmHome, image: Image, cli: Cli): Promise<View> {
  const { out } = cli;
  using interrupts = cli.listenForInterrupts();
  const stop = new AbortController();
  interrupts.drain.addEventListener("abort", () => stop.abort(new AstuError("CANCELED", "interrupted")));
  using progress = out.animated && !out.quiet ? new DownloadProgress(out.stderr, imageLabel(image)) : undefined;
  const pulled = await refreshImage(home, { ...image, onProgress: progress?.update }, stop.signal);
  return pulledView(pulled.image, pulled.downloaded);
}

function named(name: string, images: readonly CachedImage[]): CachedImage[] {
  const found = images.filter(({ id, label }) => name === id || name === label);
  if (found.length > 0) return found;
  const guess = nearest(name, images.map(({ label }) => label));
  throw new AstuError("FILE_NOT_FOUND", `the cache has no image "${redact(name)}"`, {
    suggestion: guess ? `Did you mean ${guess}?` : "'astu vm images' lists their names and IDs.",
  });
}

/** One that is in use does not keep the others. */
async function remove(home: VmHome, images: Iterable<CachedImage>, { out }: Cli): Promise<ExitCode> {
  const removed: CachedImage[] = [];
  const failures: AstuError[] = [];
  for (const image of images) {
    await removeImage(home, image).then(() => removed.push(image), (error) => failures.push(toAstuError(error)));
  }
  out.show(removedView(removed), failures[0]);
  for (const failure of failures) out.fail(failure);
  return failures.length > 0 ? exitCodeFor(failures[0].code) : ExitCode.Ok;
}
