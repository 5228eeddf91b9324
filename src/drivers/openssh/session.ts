import { ifReadable } from "../../base/files.ts";
import { sleep } from "../../base/time/timer.ts";
import type { Announcement } from "../../base/shell/announcement.ts";
import { endGroup } from "../../base/shell/process_group.ts";
import type { RunBeside } from "../../base/shell/remote_group.ts";
import { connectionFailure } from "../../ssh/client/failures.ts";
import { takesAnotherTask } from "../../ssh/client/held/fitness.ts";
import type { RemoteCommand } from "../../ssh/client/session/remote_command.ts";
import { attend, spawnGroup, spawnPiped } from "../child_process.ts";
import { CommandWatch } from "../command_watch.ts";
import { type Exit, type Session, type Sink, type Streams, type Terminal, UNHEARD } from "../driver.ts";
import { SshCommands } from "../ssh/commands.ts";
import { typedInput } from "../typed_input.ts";
import { asOptions } from "./arguments.ts";
import type { Master } from "./master.ts";

/** How long a kill waits to see the command end. */
const KILL_PATIENCE_MS = 1900;
const SSH_FAILED = 255;

/** Takes a master over for later tasks, which may use it if it turns out to be fit. */
type Keep = (isFit: true | Promise<boolean>) => void;

/** One task's commands, each an `ssh` that goes through the task's master. */
export class OpensshSession implements Session {
  readonly hasLoginShell = true;
  readonly #master: Master;
  readonly #commands = new SshCommands();
  readonly #keep?: Keep;
  #logFiles = 0;
  /** Commands whose end has not been seen. */
  #unfinished = 0;
  #disposed?: Promise<void>;

  constructor(master: Master, keep?: Keep) {
    this.#keep = keep;
    this.#master = master;
  }

  async exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    this.#commands.checkNext();
    signal.throwIfAborted();
    await io.willSend();
    signal.throwIfAborted();
    const { identification, hasForcedCommand } = this.#master;
    // `ssh` has no way to ask the server for a signal.
    const remote = this.#commands.next(command, { identification, hasForcedCommand, takesSignals: false }, io);
    this.#unfinished++;
    const exit = await this.#run(remote, io, signal);
    if (exit.kind === "killed" ? exit.confirmed : exit.kind === "exited" && !exit.leftChild) this.#unfinished--;
    return this.#commands.ended(remote, exit);
  }

  async #run(remote: RemoteCommand, io: Streams, signal: AbortSignal): Promise<Exit> {
    const logFile = this.#newLogFile();
    using watch = new CommandWatch(io, signal);
    const output = withoutMarker(watch.io, remote.announcement);
    const [text, streams] = io.pty ? inTerminal(remote, output) : [remote.text, output];
    const flags = [io.pty ? "-tt" : "-T", "-e", "none", "-E", logFile, ...asOptions("LogLevel=DEBUG2")];
    const letGo = new AbortController();
    const runBeside: RunBeside = (script) => this.#runBeside(script, letGo.signal);
    // `ssh` itself says nothing of the command's exit while its output is open.
    using _listening = this.#master.onExit((channel, code) => {
      if (channel === channelIn(logFile)) {
        watch.exited(code, { caughtUp: () => this.#master.answers(), handOver: () => remote.handOver(runBeside) });
      }
    });
    const closed = this.#ssh(flags, [text], { ...streams, ending: undefined }, letGo.signal).then(async (exit) => {
      for (const stream of ["stdout", "stderr"] as const) {
        const rest = remote.announcement?.rest(stream);
        if (rest?.length) await watch.io[stream](rest);
      }
      return exit;
    });
    try {
      const first = await Promise.race([closed, watch.verdict]);
      if (first.kind === "leave") return first.exit;
      if (first.kind !== "kill") return await this.#interpret(first, logFile, signal);
      const ending = { grace: io.ending?.grace, patienceMs: KILL_PATIENCE_MS, closed };
      const confirmed = await endGroup(remote.group(runBeside, this.#commands.hasSeveral), ending) &&
        (await this.#interpret(await closed, logFile, signal)).kind !== "lost";
      return { ...first, kind: "killed", confirmed };
    } finally {
      letGo.abort();
      await closed.catch(() => {});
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
      const exit = await attend(child, { ...UNHEARD, stdout: terminal.show }, signal);
      return exit.kind === "killed"
        ? { kind: "killed", confirmed: false }
        : await this.#interpret(exit, logFile, signal);
    } finally {
      signal.removeEventListener("abort", hangUp);
      await Deno.remove(logFile).catch(() => {});
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= this.#release();
  }

  async #release(): Promise<void> {
    const run: RunBeside = (script) => this.#runBeside(script, new AbortController().signal);
    const isFit = this.#keep && this.#master.isOpen && this.#unfinished === 0 &&
      takesAnotherTask(this.#master, this.#commands.obeys ? run : undefined);
    if (isFit) this.#keep!(isFit);
    else await this.#master[Symbol.asyncDispose]();
  }

  /** Takes `ssh`'s own messages, which keeps them out of stderr and tells whose a 255 is. */
  #newLogFile(): string {
    return `${this.#master.socket}.${++this.#logFiles}.log`;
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
    const check = await this.#ssh(["-O", "check"], [], UNHEARD, AbortSignal.timeout(KILL_PATIENCE_MS));
    if (check.kind === "exited" && check.code === 0 && log.includes("master session id")) {
      // A master does not pass on which signal it was.
      return { kind: "signaled", signal: "a signal" };
    }
    const heard = new AbortController();
    this.#master.ended.then(() => heard.abort());
    if (!signal.aborted) await sleep(KILL_PATIENCE_MS, heard.signal);
    return { kind: "lost", error: this.#master.failure };
  }

  async #runBeside(script: string, signal: AbortSignal): Promise<string | undefined> {
    if (signal.aborted) return undefined;
    let said = "";
    const stdout = (chunk: Uint8Array): void => void (said += new TextDecoder().decode(chunk));
    const stdin = ReadableStream.from([new TextEncoder().encode(script)]);
    return await this.#ssh(["-T"], ["exec /bin/sh"], { ...UNHEARD, stdin, stdout, stderr: stdout }, signal)
      .then(() => said, () => undefined);
  }

  #ssh(flags: string[], command: string[], io: Streams, signal: AbortSignal): Promise<Exit> {
    const args = [...this.#master.clientArguments(...flags), ...command];
    return attend(spawnGroup("ssh", args, io.stdin !== undefined, { env: { TERM: "dumb" } }), io, signal);
  }
}

/** The number that the master knows a command by, which the command's own `ssh` has logged. */
function channelIn(logFile: string): number | undefined {
  return ifReadable(() => Number(/master session id: (\d+)/.exec(Deno.readTextFileSync(logFile))?.[1]));
}

function withoutMarker(io: Streams, announcement: Announcement | undefined): Streams {
  if (!announcement) return io;
  const filtered = (stream: "stdout" | "stderr"): Sink => (chunk) => {
    const output = announcement.filter(chunk, stream);
    return output.length > 0 ? io[stream](output) : undefined;
  };
  return { ...io, stdout: filtered("stdout"), stderr: filtered("stderr") };
}

/** `ssh` takes a terminal's modes from its own, and has none. So the shell sets them, and input waits for its marker. */
function inTerminal({ text, announcement }: RemoteCommand, io: Streams): [string, Streams] {
  async function* stdin(): AsyncIterable<Uint8Array> {
    await announcement?.pid;
    yield* typedInput(io.stdin);
  }
  // The command's stderr is the terminal, so all that comes this way is ssh's own goodbye.
  return [announcement ? `stty sane -echo -opost; ${text}` : text, { ...UNHEARD, stdin: stdin(), stdout: io.stdout }];
}
