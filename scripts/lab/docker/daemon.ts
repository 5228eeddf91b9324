import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { command, outputOf } from "../../process.ts";
import { fromRoot } from "../../root.ts";
import { unpackPackage } from "../apt.ts";
import { fromCache } from "../cache.ts";
import { clusterObstacle, clusterPath } from "../cluster/programs.ts";

const UNPACKED = fromCache("docker.io");
const START_LIMIT_MS = 120_000;

/** A dockerd that has the one image `busybox`. Its containers end with it. */
export interface DockerDaemon extends AsyncDisposable {
  readonly socket: string;
  /** The `docker` command, for this daemon. Gives its stdout. */
  docker(...args: string[]): Promise<string>;
}

/** Makes sure of dockerd without installing it, which would start it as a service. It uses the cluster's runtime. */
export async function provideDocker(): Promise<void> {
  if (clusterObstacle() || existsSync(UNPACKED)) return;
  console.error("Unpacking docker.io into .cache/");
  await unpackPackage("docker.io", UNPACKED);
}

/** Starts a daemon in namespaces of its own. It works wherever a cluster does. */
export async function startDocker(): Promise<DockerDaemon> {
  const dir = await Deno.makeTempDir({ prefix: "astu-docker-" });
  const socket = `${dir}/docker.sock`;
  const env = { PATH: `${UNPACKED}/usr/sbin:${UNPACKED}/usr/bin:${clusterPath()}`, HOME: dir };
  // The lab's sweep removes a cgroup once the process whose ID ends its name has ended.
  const confined = 'exec setpriv --pdeathsig KILL unshare --net sh "$0" astu-lab-docker-$$ sh "$1" >boot.log 2>&1';
  const scripts = ["cluster/confine.sh", "docker/boot.sh"].map((name) => fromRoot("scripts/lab", name));
  const child = command(["sh", "-c", confined, ...scripts], { cwd: dir, clearEnv: true, env, stdin: "null" }).spawn();
  let running = true;
  const ended = child.status.then(() => running = false);
  const stop = async (): Promise<void> => {
    if (running) child.kill("SIGKILL");
    await ended;
    await outputOf(["sh", fromRoot("scripts/lab/cluster/sweep.sh")]);
    await Deno.remove(dir, { recursive: true });
  };
  for (const deadline = performance.now() + START_LIMIT_MS; !existsSync(`${dir}/ready`); await sleep(100)) {
    if (running && performance.now() < deadline) continue;
    const log = await Deno.readTextFile(`${dir}/boot.log`);
    await stop();
    throw new Error(`dockerd is not running:\n${log}`);
  }
  return {
    socket,
    docker: (...args) =>
      outputOf([`${UNPACKED}/usr/bin/docker`, `--host=unix://${socket}`, ...args], { clearEnv: true, env }),
    [Symbol.asyncDispose]: stop,
  };
}
