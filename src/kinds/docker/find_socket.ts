import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { absolutePath } from "../../base/absolute_path.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { printable } from "../../targets/invalid_target.ts";

type Environment = Readonly<Record<string, string | undefined>>;

/** The socket of the daemon that `docker` would use, or else of Podman's. */
export function findSocket(env: Environment): string {
  const named = env.DOCKER_HOST || contextHost(env) || env.CONTAINER_HOST;
  if (named?.startsWith("unix://")) return absolutePath(named.slice("unix://".length));
  if (named) {
    throw new AstuError("CONFIG_INVALID", "DOCKER_HOST, Docker's context or CONTAINER_HOST names no unix:// socket", {
      suggestion: "For a remote daemon, forward its socket with 'ssh -L', and set DOCKER_HOST=unix://PATH.",
    });
  }
  const { XDG_RUNTIME_DIR: runtime, HOME: home } = env;
  const usual = [
    "/var/run/docker.sock",
    runtime && `${runtime}/docker.sock`,
    home && `${home}/.docker/run/docker.sock`,
    runtime && `${runtime}/podman/podman.sock`,
    "/run/podman/podman.sock",
  ];
  const found = usual.find((path) => path && existsSync(path));
  if (found) return found;
  throw new AstuError("CONFIG_NOT_FOUND", "there is no socket of Docker's or Podman's in the usual places", {
    suggestion: "Set DOCKER_HOST=unix://PATH. Podman listens after 'systemctl --user start podman.socket'.",
  });
}

/** After `docker context use`, the usual socket is another daemon than the one that `docker ps` shows. */
function contextHost({ DOCKER_CONFIG, DOCKER_CONTEXT, HOME }: Environment): string | undefined {
  const folder = DOCKER_CONFIG || `${HOME}/.docker`;
  const config = `${folder}/config.json`;
  const name = DOCKER_CONTEXT ||
    existsSync(config) && read<{ currentContext?: string }, string | undefined>(config, (file) => file.currentContext);
  if (!name || name === "default") return undefined;
  const meta = `${folder}/contexts/meta/${createHash("sha256").update(name).digest("hex")}/meta.json`;
  return read(meta, (file: { Endpoints: { docker: { Host: string } } }) => file.Endpoints.docker.Host);
}

function read<File, Value>(path: string, pick: (file: File) => Value): Value {
  try {
    return pick(JSON.parse(Deno.readTextFileSync(path).trim() || "{}"));
  } catch (cause) {
    // A parser's message would quote the file, which may hold a registry's password.
    const why = cause instanceof SyntaxError ? "it is not JSON" : systemReason(cause);
    throw new AstuError("CONFIG_INVALID", printable(`cannot read Docker's context from ${path}: ${why}`), {
      suggestion: "See 'docker context ls', or set DOCKER_HOST.",
    });
  }
}
