import { sleep } from "../../base/timer.ts";
import { Announcement } from "../../base/announcement.ts";
import { connectionFailure } from "../../ssh/client/failures.ts";
import { killScript } from "../../ssh/client/kill_script.ts";
import { attend, spawnGroup, spawnPiped } from "../child_process.ts";
import type { Exit, Session, Streams, Terminal } from "../driver.ts";
import { typedInput } from "../typed_input.ts";
import { asOptions } from "./arguments.ts";
import type { Master } from "./master.ts";

/** How long a kill waits to see the command end. */
const KILL_PATIENCE_MS = 1900;
const SSH_FAILED = 255;
const IGNORED: Streams = { stdout() {}, stderr() {}, willSend: () => Promise.resolve() };

/** One task's commands, each an `ssh` that goes through the task's master. */
export class OpensshSession implements Session {
  readonly #master: Master;
  #commands = 0;

  constructor(master: Master) {
    this.#master = master;
  }

  async exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    signal.throwIfAborted();
    await io.willSend();
    signal.throwIfAborted();
    const logFile = this.#newLogFile();
    const [text, streams] = io.pty ? inTerminal(command, io) : [command, io];
    const flags = [io.pty ? "-tt" : "-T", "-e", "none", "-E", logFile, ...asOptions("LogLevel=DEBUG2")];
    const giveUp = new AbortController();
    const over = new AbortController();
    let killing: Promise<Exit | undefined> | undefined;
    const kill = (): void => {
      sleep(KILL_PATIENCE_MS, over.signal).then(() => giveUp.abort());
      killing = this.#killOnHost(giveUp.signal).catch(() => undefined);
    };
    signal.addEventListener("abort", kill);
    try {
      const exit = await this.#ssh(flags, [text], streams, giveUp.signal);
      signal.removeEventListener("abort", kill);
      const killer = await killing;
      const ending = exit.kind === "killed" ? exit : await this.#interpret(exit, logFile, signal);
      if (!killing) return ending;
      const wasKilled = killer?.kind === "exited" && killer.code === 0;
      const confirmed = ending.kind === "exited" || (ending.kind !== "killed" && wasKilled);
      return { kind: "killed", confirmed, ...(ending.kind === "exited" ? { code: ending.code } : {}) };
    } finally {
      signal.removeEventListener("abort", kill);
      over.abort();
      await Deno.remove(logFile).catch(() => {});
    }
  }

  /** `ssh` reads the terminal itself, which is how it learns the modes and each new size. */
  async shell(terminal: Terminal, willSend: Streams["willSend"], signal: AbortSignal): Promise<Exit> {
    signal.throwIfAborted();
    await willSend();
    signal.throwIfAborted();
    const logFile = this.#newLogFile();
    const args = this.#master.clientArguments("-tt", "-E", logFile, ...asOptions("LogLevel=DEBUG2"));
    const child = spawnPiped("ssh", args, { stdin: "inherit", env: { TERM: terminal.term } });
    // The master holds the child's streams, and hangs the shell up as it goes.
    const hangUp = (): void => void this.#master[Symbol.asyncDispose]();
    signal.addEventListener("abort", hangUp);
    try {
      const exit = await attend(child, { ...IGNORED, stdout: terminal.show }, signal);
      return exit.kind === "killed"
        ? { kind: "killed", confirmed: false }
        : await this.#interpret(exit, logFile, signal);
    } finally {
      signal.removeEventListener("abort", hangUp);
      await Deno.remove(logFile).catch(() => {});
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#master[Symbol.asyncDispose]();
  }

  /** Takes `ssh`'s own messages, which keeps them out of stderr and tells whose a 255 is. */
  #newLogFile(): string {
    return `${this.#master.socket}.${++this.#commands}.log`;
  }

  /** `ssh` exits with 255 for a command that did, for one that a signal ended, and for a connection that broke. */
  async #interpret(exit: Exit, logFile: string, signal: AbortSignal): Promise<Exit> {
    if (exit.kind === "exited" && exit.code !== SSH_FAILED) return exit;
    if (exit.kind !== "exited") {
      return { kind: "lost", error: connectionFailure("ssh was killed", "Find what signals processes here.") };
    }
    const log = await Deno.readTextFile(logFile).catch(() => "");
    if (log.includes("Received exit status from master")) return exit;
    if (log.includes("Session open refused by peer")) {
      throw connectionFailure("the host refused to open a session", "Check its MaxSessions.");
    }
    const check = await this.#ssh(["-O", "check"], [], IGNORED, AbortSignal.timeout(KILL_PATIENCE_MS));
    if (check.kind === "exited" && check.code === 0 && log.includes("master session id")) {
      // A master does not pass on which signal it was.
      return { kind: "signaled", signal: "a signal" };
    }
    const heard = new AbortController();
    this.#master.ended.then(() => heard.abort());
    if (!signal.aborted) await sleep(KILL_PATIENCE_MS, heard.signal);
    return { kind: "lost", error: this.#master.failure };
  }

  async #killOnHost(signal: AbortSignal): Promise<Exit | undefined> {
    const { hasForcedCommand, identification } = this.#master;
    // A second session would run a forced command a second time.
    if (hasForcedCommand) return undefined;
    const script = new TextEncoder().encode(killScript(/-(OpenSSH|dropbear)/.test(identification)));
    return await this.#ssh(["-T"], ["exec /bin/sh"], { ...IGNORED, stdin: ReadableStream.from([script]) }, signal);
  }

  #ssh(flags: string[], command: string[], io: Streams, signal: AbortSignal): Promise<Exit> {
    const args = [...this.#master.clientArguments(...flags), ...command];
    return attend(spawnGroup("ssh", args, io.stdin !== undefined, { env: { TERM: "dumb" } }), io, signal);
  }
}

/** `ssh` takes a terminal's modes from its own, and has none. So the shell sets them, and input waits for that. */
function inTerminal(command: string, io: Streams): [string, Streams] {
  const announcement = new Announcement();
  async function* stdin(): AsyncIterable<Uint8Array> {
    await announcement.pid;
    yield* typedInput(io.stdin);
  }
  const stdout = (chunk: Uint8Array): void | Promise<void> => {
    const output = announcement.filter(chunk);
    return output.length > 0 ? io.stdout(output) : undefined;
  };
  // The command's stderr is the terminal, so all that comes this way is ssh's own goodbye.
  return [`stty sane -echo -opost; ${announcement.prefix}${command}`, { ...IGNORED, stdin: stdin(), stdout }];
}
