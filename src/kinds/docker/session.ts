import type { Announcement } from "../../base/shell/announcement.ts";
import type { ExecEnd, ExecSink } from "../../base/container_exec.ts";
import { AstuError } from "../../base/error.ts";
import { programFailure } from "../../drivers/container/program_failure.ts";
import { type ContainerCommand, ContainerSession, type StartHooks } from "../../drivers/container/session.ts";
import type { Exit, Phases, Session } from "../../drivers/driver.ts";
import type { OpenContext } from "../kind.ts";
import { Engine } from "./engine.ts";
import { ExecSocket } from "./exec_socket.ts";
import type { ContainerTarget } from "./kind.ts";

/** They cannot be turned off, and the usual ones would swallow a shell's Ctrl-P. */
const DETACH_KEYS = "ctrl-^,ctrl-_,ctrl-^,ctrl-_,ctrl-^";

/** Reaches the container that the plan showed, or for a stored target the one that has its name now. */
export async function openContainer(target: ContainerTarget, { phases, signal }: OpenContext): Promise<Session> {
  const engine = new Engine(target.socket);
  const found = await engine.container(target.seen?.id ?? target.name, signal);
  if (!found) throw missingContainer();
  if (found.state === "running") return new DockerSession(engine, found.id, phases);
  throw new AstuError("TARGET_NOT_RUNNING", `the container is not running: ${found.state}`, {
    suggestion: `See 'docker logs ${target.name}'.`,
  });
}

class DockerSession extends ContainerSession {
  readonly #engine: Engine;
  readonly #id: string;

  constructor(engine: Engine, id: string, phases: Phases) {
    super(phases);
    this.#engine = engine;
    this.#id = id;
  }

  /** The first request only describes the command, so the task counts as sent from the second. */
  protected async start(
    { words, stdin, tty }: ContainerCommand,
    sink: ExecSink,
    { willSend }: StartHooks,
    signal: AbortSignal,
  ): Promise<ExecSocket> {
    const made = await this.#engine.call<{ Id: string }>(`/containers/${this.#id}/exec`, signal, {
      Cmd: words,
      AttachStdin: stdin,
      AttachStdout: true,
      AttachStderr: true,
      Tty: tty,
      DetachKeys: DETACH_KEYS,
    });
    if (!made) throw missingContainer();
    const path = `/exec/${made.Id}`;
    const socket = await this.#engine.hijack(`${path}/start`, { Detach: false, Tty: tty }, willSend, signal);
    return new ExecSocket(this.#engine, path, socket, sink, tty);
  }

  protected exitOf(end: ExecEnd, announcement?: Announcement): Promise<Exit> {
    // A shell that never spoke did not run the command, whatever code the runtime gives.
    const silent = announcement?.isHeard === false;
    if (end.kind === "exited" && !(silent && end.code === 0)) return Promise.resolve(end);
    const failure = end.kind === "failed" && programFailure(end.message, silent);
    if (failure) return Promise.reject(failure);
    return Promise.resolve({
      kind: "lost",
      error: new AstuError("CONNECTION_FAILED", "the daemon lost hold of the command"),
    });
  }
}

function missingContainer(): AstuError {
  return new AstuError("HOST_NOT_FOUND", "the container does not exist", {
    suggestion: "'docker ps --all' lists them. One that was made anew since the plan needs a new job.",
  });
}
