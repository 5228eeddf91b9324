import assert from "node:assert/strict";
import { join } from "node:path";
import { unpackedCommand } from "../../scripts/lab/apt.ts";
import { fromCache } from "../../scripts/lab/cache.ts";
import { importImages } from "../../scripts/lab/cluster/start.ts";
import { DEBIAN_ROOT } from "../../scripts/lab/debian_root.ts";
import { fromRoot } from "../../scripts/root.ts";
import type { Sandbox } from "./astu.ts";
import { builtAstu } from "./built.ts";

const BUILDAH = fromCache("buildah");
const LIBRARIES = `/usr/lib/${Deno.build.arch}-linux-gnu`;

/**
 * Runs in a mount namespace of its own. buildah keeps its images and caches under /var, so it gets one in memory. For
 * a RUN step it starts itself again without LD_LIBRARY_PATH, so its libraries are laid under the machine's.
 */
export const IN_BUILDAH_NAMESPACE = `
  mount -n -t tmpfs buildah /var
  mkdir /var/tmp
  mount -n -t overlay -o "lowerdir=${LIBRARIES}:${BUILDAH}${LIBRARIES}" buildah "${LIBRARIES}"
`;

const BUILD = `${IN_BUILDAH_NAMESPACE}
  build="build --signature-policy=policy.json --isolation=chroot --pull-never --quiet"
  "$@" $build --file=Base --tag=localhost/base "$DEBIAN_ROOT"
  "$@" $build --file="$RECIPE" --build-arg=BASE=localhost/base --tag="$IMAGE" dist
  "$@" push --signature-policy=policy.json --quiet "$IMAGE" "docker-archive:image.tar:$IMAGE"
`;

/** Builds the shipped recipe on the lab's Debian root, gives the image to the cluster's node, and gives its name. */
export async function loadAstuImage(box: Sandbox): Promise<string> {
  const image = `localhost/astu:${crypto.randomUUID()}`;
  const cwd = join(box.root, "image");
  await Deno.mkdir(join(cwd, "dist"), { recursive: true });
  await Deno.copyFile(builtAstu(), join(cwd, "dist/astu"));
  box.write(join(cwd, "Base"), "FROM scratch\nCOPY . /\n");
  box.write(join(cwd, "policy.json"), JSON.stringify({ default: [{ type: "insecureAcceptAnything" }] }));

  const storage = ["--storage-driver=overlay", "--root=/var/images", "--runroot=/var/state"];
  const buildah = [...unpackedCommand(BUILDAH, "usr/bin/buildah"), ...storage];
  const env = { DEBIAN_ROOT, RECIPE: fromRoot("docs/kubernetes/Containerfile"), IMAGE: image };
  const build = await box.exec(["unshare", "--mount", "sh", "-ec", BUILD, "build", ...buildah], {
    cwd,
    env,
    timeoutMs: 600_000,
  });
  assert.equal(build.code, 0, build.stderr);
  await importImages(join(cwd, "image.tar"));
  return image;
}
