import { abortable } from "../../base/abortable.ts";
import type { Announcement } from "../../base/announcement.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import { endGroup, type Grace } from "../../base/process_group.ts";
import { remoteGroup } from "../../base/remote_group.ts";
import { singleQuote } from "../../base/shell_quote.ts";
import { CommandWatch, type Verdict } from "../../drivers/command_watch.ts";
import { Launcher } from "../../drivers/container_launcher.ts";
import type { Exit, Phases, Session, Streams, Terminal } from "../../drivers/driver.ts";
import { typedInput } from "../../drivers/typed_input.ts";
import { type KubeApi, Unanswered } from "../../k8s/api.ts";
import { type ExecEnd, type ExecHooks, type ExecSink, ExecStream } from "../../k8s/exec_stream.ts";
import { type Pod, podPath } from "../../k8s/pod.ts";
import { missingPod, podDeleted, podFailure, startFailure, streamBroke } from "./failures.ts";
import type { PodTarget } from "./uri.ts";

/** How long a kill, or a question about the pod, may take. Each is a new request, which waits for the runtime. */
const PATIENCE_MS = 10_000;
/** What a runtime reports for a command that the end of its container took with it. */
const KILLED_CODES: ReadonlySet<number> = new Set([128, 137, 143, 255]);
const UNWATCHED: ExecHooks = { enter() {}, willSend: () => Promise.resolve(), queue: (turn) => turn };

/** One task's way into a container. Each command has a connection of its own. */
export class PodSession implements Session {
  readonly #api: KubeApi;
  readonly #target: PodTarget;
  readonly #uid: string;
  readonly #phases: Phases;
  readonly #log: Log;

  constructor(api: KubeApi, target: PodTarget, uid: string, phases: Phases, log: Log) {
    this.#api = api;
    this.#target = target;
    this.#uid = uid;
    this.#phases = phases;
    this.#log = log;
  }

  exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    const launcher = new Launcher(command, io);
    return this.#run(launcher.words, io, signal, launcher);
  }

  execWords(words: readonly string[], io: Streams, signal: AbortSignal): Promise<Exit> {
    return this.#run(words, io, signal);
  }

  shell(terminal: Terminal, willSend: Streams["willSend"], signal: AbortSignal): Promise<Exit> {
    const stdin = { [Symbol.asyncIterator]: () => terminal.takeKeys()[Symbol.asyncIterator]() };
    const io = { stdin, stdout: terminal.show, stderr: terminal.show, pty: true, willSend };
    const command = `export TERM=${singleQuote(terminal.term)}; command -v bash >/dev/null && exec bash; exec sh`;
    const launcher = new Launcher(command, io, true);
    return this.#run(launcher.words, io, signal, launcher, terminal);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }

  async #run(
    words: readonly string[],
    io: Streams,
    signal: AbortSignal,
    launcher?: Launcher,
    terminal?: Terminal,
  ): Promise<Exit> {
    signal.throwIfAborted();
    using watch = new CommandWatch(io, signal);
    const sink: ExecSink = (chunk, name) => {
      const output = launcher?.filter(chunk, name) ?? chunk;
      return output.length > 0 ? watch.io[name](output) : undefined;
    };
    launcher?.exitCode.then((code) => watch.exited(code));
    let opened: ExecStream;
    try {
      opened = await this.#open(words, io, sink, signal);
    } catch (error) {
      if (!(error instanceof Unanswered)) throw await this.#refusal(error, signal);
      return signal.aborted ? { kind: "killed", confirmed: false } : { kind: "lost", error };
    }
    using stream = opened;
    terminal?.onResize(({ columns, rows }) => stream.resize(columns, rows));
    const stdin = (io.stdin || io.pty) &&
      (launcher?.input(stream.canEndInput) ?? (io.pty ? typedInput(io.stdin) : io.stdin));
    const broken = new Promise<never>((_, reject) => stdin && feed(stream, stdin).catch(reject));
    const kill = (): Promise<boolean> => this.#kill(stream, launcher?.begun, io.ending?.grace);
    let first: ExecEnd | Verdict;
    try {
      first = await Promise.race([stream.ended, broken, watch.verdict]);
      if (first.kind === "leave") return first.exit;
      if (first.kind === "kill") return { ...first, kind: "killed", confirmed: await kill() };
    } catch (thrown) {
      // Where stdin failed, ending it instead would let the command take half a file for the whole.
      await kill();
      return { kind: "lost", error: toAstuError(thrown) };
    } finally {
      for (const [name, held] of launcher?.rest() ?? []) await io[name](held);
    }
    return await this.#exitOf(first, launcher?.begun);
  }

  /** Once it has left, the request is seen through, for an abort could not kill a command that it had started. */
  async #open(words: readonly string[], io: Streams, sink: ExecSink, signal: AbortSignal): Promise<ExecStream> {
    const giveUp = new AbortController();
    let sent = false;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const abort = (): void => void (timer = setTimeout(() => giveUp.abort(signal.reason), sent ? PATIENCE_MS : 0));
    const hooks: ExecHooks = {
      enter() {},
      queue: (turn) => this.#phases.queue(turn),
      async willSend() {
        signal.throwIfAborted();
        await io.willSend();
        signal.throwIfAborted();
        sent = true;
      },
    };
    const request = { ...this.#target, words, stdin: Boolean(io.stdin || io.pty), tty: Boolean(io.pty) };
    signal.addEventListener("abort", abort);
    try {
      return await ExecStream.open(this.#api, request, sink, hooks, giveUp.signal);
    } finally {
      signal.removeEventListener("abort", abort);
      clearTimeout(timer);
    }
  }

  /** The API's own words name the pod, so its state is asked for instead. */
  async #refusal(error: unknown, signal: AbortSignal): Promise<unknown> {
    const status = error instanceof AstuError && error.details.status;
    if (status === 404) return missingPod(this.#target);
    if (signal.aborted || (status !== 400 && status !== 500)) return error;
    const pod = await this.#podNow();
    return (pod === "gone" ? missingPod(this.#target) : pod && podFailure(pod, this.#target.container)) ?? error;
  }

  async #exitOf(end: ExecEnd, announcement?: Announcement): Promise<Exit> {
    // A shell that never spoke did not run the command, whatever code the runtime gives.
    const silent = announcement?.isHeard === false;
    if (end.kind === "exited" && !silent && !KILLED_CODES.has(end.code)) return end;
    if (end.kind === "failed") {
      this.#log.write("debug", `exec in ${this.#target.name} failed: ${end.message}`);
      const failure = !announcement?.isHeard && startFailure(end.message, silent);
      if (failure) throw failure;
    }
    const pod = await this.#podNow();
    if (pod === "gone" || pod?.metadata.deletionTimestamp) return { kind: "lost", error: podDeleted() };
    if (end.kind !== "exited") return { kind: "lost", error: streamBroke(end.kind) };
    return silent && end.code === 0 ? { kind: "lost", error: streamBroke("failed") } : end;
  }

  /** Nothing where the cluster does not say. Another pod of the same name is not this one. */
  async #podNow(): Promise<Pod | "gone" | undefined> {
    const { namespace, name } = this.#target;
    try {
      const pod = await this.#api.get<Pod>(podPath(namespace, name), AbortSignal.timeout(PATIENCE_MS));
      return pod?.metadata.uid === this.#uid ? pod : "gone";
    } catch {
      return undefined;
    }
  }

  /** A runtime starts each command in a session of its own, so its shell leads a group. Gives whether its end was seen. */
  async #kill(stream: ExecStream, announcement?: Announcement, grace?: Grace): Promise<boolean> {
    if (!announcement) return false;
    const closed = stream.ended.catch(() => undefined);
    const id = Promise.race([announcement.pid, closed.then(() => undefined)]);
    const group = remoteGroup((script) => this.#runBeside(script), id);
    return await endGroup(group, { grace, patienceMs: PATIENCE_MS, closed }) && (await closed)?.kind === "exited";
  }

  async #runBeside(script: string): Promise<string | undefined> {
    const patience = AbortSignal.timeout(PATIENCE_MS);
    const request = { ...this.#target, words: ["sh", "-c", script], stdin: false, tty: false };
    let said = "";
    const hear: ExecSink = (chunk) => void (said += new TextDecoder().decode(chunk));
    try {
      using stream = await ExecStream.open(this.#api, request, hear, UNWATCHED, patience);
      await abortable(stream.ended, patience);
      return said;
    } catch {
      return undefined;
    }
  }
}

async function feed(stream: ExecStream, stdin: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const chunk of stdin) {
    await stream.write(chunk);
    if (!stream.isWritable) return;
  }
  stream.endInput();
}
