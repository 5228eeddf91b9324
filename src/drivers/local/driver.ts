import type { LocalTarget } from "../../kinds/local.ts";
import { attend, spawnGroup, spawnPiped } from "../child_process.ts";
import type { Driver, Exit, Phases, Session, Streams } from "../driver.ts";
import { runInTerminal } from "./terminal.ts";

const SHELL = "/bin/sh";
const SETSID = "/usr/bin/setsid";
/** Deno gives a child its own group by forking itself, which takes 3 ms. Past this many commands, that adds up. */
const FORKED_COMMANDS = 32;

/** This machine, through `sh -c`. */
export class LocalDriver implements Driver<LocalTarget> {
  readonly #hasSetsid = canRun(SETSID);
  readonly #cwd?: string;
  #commands = 0;

  constructor(cwd?: string) {
    this.#cwd = cwd;
  }

  open(): Promise<Session> {
    return Promise.resolve({
      exec: (command, io, signal) => this.#exec(command, io, signal),
      [Symbol.asyncDispose]: () => Promise.resolve(),
    });
  }

  ping(_target: LocalTarget, phases: Phases): Promise<Uint8Array> {
    phases.enter("ping");
    return Promise.resolve(new Uint8Array());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }

  async #exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    if (io.pty) return await runInTerminal(command, this.#cwd, io, signal);
    await io.willSend();
    const quick = ++this.#commands > FORKED_COMMANDS && this.#hasSetsid && !io.stdin;
    return (quick && await throughSetsid(command, this.#cwd, io, signal)) ||
      // The -- keeps a command that starts with a dash from being read as the shell's own option.
      await attend(spawnGroup(SHELL, ["-c", "--", command], io.stdin !== undefined, { cwd: this.#cwd }), io, signal);
  }
}

/**
 * Until `setsid` has done its work, the terminal's Ctrl-C still reaches the child. So the shell says with a NUL that it
 * has got past that, and a child that a signal ended before then is known to have run nothing, and gives no exit.
 */
async function throughSetsid(
  command: string,
  cwd: string | undefined,
  io: Streams,
  signal: AbortSignal,
): Promise<Exit | undefined> {
  let started = false;
  const stderr = (chunk: Uint8Array): void | Promise<void> => {
    const output = !started && chunk[0] === 0 ? chunk.subarray(1) : chunk;
    started = true;
    return output.length > 0 ? io.stderr(output) : undefined;
  };
  const child = spawnPiped(SETSID, [SHELL, "-c", `printf '\\0' >&2; ${command}`], { stdin: "null", cwd });
  const exit = await attend(child, { ...io, stderr }, signal);
  return exit.kind === "signaled" && !started ? undefined : exit;
}

function canRun(path: string): boolean {
  try {
    return Deno.permissions.querySync({ name: "run", command: path }).state === "granted" && Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}
