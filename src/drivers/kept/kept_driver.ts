import { AstuError, type Failure } from "../../base/error.ts";
import type { Secrets } from "../../base/secrets.ts";
import { abortable } from "../../base/time/abortable.ts";
import { startDeadline, within } from "../../base/time/awake_clock.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import type { Driver, Exit, OpenOptions, Phases, Session, Streams } from "../driver.ts";
import { Link, linkGone } from "./link.ts";
import type { HolderCalls, JobCalls, PlainExit } from "./protocol.ts";

type Host = IpTarget | SshTarget;

const LAST_WORD_MS = 2000;
/** Beyond the grace, how long the holder has to say how a kill went. */
const KILL_PATIENCE_MS = 15_000;

export interface KeptDriverParts {
  readonly secrets: Secrets;
  writeLog(line: string): void;
  /** Where the plan says that a host leads, if it is to go through the holder. */
  identityIfKept(target: Host): string | undefined;
}

interface Running {
  readonly io: Streams;
  stdin?: AsyncIterator<Uint8Array>;
  isSent?: true;
  delivered?: Promise<unknown>;
}

/** Reaches hosts through the holder, and by `direct` those that it cannot keep, or all once it has gone. */
export class KeptDriver implements Driver<Host> {
  readonly link: Link<HolderCalls>;
  direct!: () => Promise<Driver<Host>>;
  readonly #parts: KeptDriverParts;
  readonly #opening = new Map<number, { readonly phases: Phases; readonly waits: (() => void)[] }>();
  readonly #running = new Map<number, Running>();
  #direct?: Promise<Driver<Host>>;
  #lastId = 0;

  constructor(socket: Deno.Conn, parts: KeptDriverParts) {
    this.#parts = parts;
    const calls: JobCalls = {
      phase: ({ id, phase }) => this.#opening.get(id)?.phases.enter(phase),
      queued: ({ id, isWaiting }) => {
        const opening = this.#opening.get(id);
        if (!isWaiting) return opening?.waits.pop()?.();
        opening?.phases.queue(new Promise<void>((resolve) => opening.waits.push(resolve)));
      },
      willSend: async (id) => {
        const running = this.#running.get(id)!;
        // From here the mark may be stored, and the task must not be told as one that was never sent.
        running.isSent = true;
        await running.io.willSend();
      },
      stdin: async (id) => {
        const running = this.#running.get(id);
        return running && (await (running.stdin ??= running.io.stdin![Symbol.asyncIterator]()).next()).value;
      },
      output: ({ id, stream }, bytes) => {
        const running = this.#running.get(id);
        const paused = running?.io[stream](bytes);
        if (paused) running!.delivered = Promise.all([running!.delivered, paused]).then(() => {}, () => {});
        return paused;
      },
      handOver: async (id) => void await this.#running.get(id)?.io.ending?.handOver?.(),
      secret: ({ name, args }) =>
        Reflect.apply(parts.secrets[name], parts.secrets, args.map((one) => one ?? undefined)),
      log: parts.writeLog,
    };
    this.link = new Link(socket, calls);
  }

  async open(target: Host, phases: Phases, signal: AbortSignal, options?: OpenOptions): Promise<Session> {
    const identity = this.link.isOpen && options?.onlyKey === undefined
      ? this.#parts.identityIfKept(target)
      : undefined;
    const session = identity === undefined ? undefined : await this.#openKept(target, identity, phases, signal);
    return session ?? await (await (this.#direct ??= this.direct())).open(target, phases, signal, options);
  }

  async ping(target: Host, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    return await (await (this.#direct ??= this.direct())).ping(target, phases, signal);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await within(LAST_WORD_MS, () => this.link.call("end", null).catch(() => {}));
    this.link[Symbol.dispose]();
    await (await this.#direct?.catch(() => undefined))?.[Symbol.asyncDispose]();
  }

  async #openKept(target: Host, identity: string, phases: Phases, signal: AbortSignal): Promise<Session | undefined> {
    signal.throwIfAborted();
    const id = ++this.#lastId;
    const waits: (() => void)[] = [];
    this.#opening.set(id, { phases, waits });
    try {
      if (!await abortable(this.link.call("open", { id, target, identity }), signal)) return undefined;
    } catch (error) {
      this.link.tell("close", id);
      if (this.link.isOpen || signal.aborted) throw error;
      return undefined;
    } finally {
      this.#opening.delete(id);
      for (const end of waits) end();
    }
    return {
      hasLoginShell: true,
      exec: (command, io, signal) => this.#exec(id, command, io, signal),
      [Symbol.asyncDispose]: () => Promise.resolve(this.link.tell("close", id)),
    };
  }

  async #exec(session: number, command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    signal.throwIfAborted();
    const { pty, asIs, stdin, ending } = io;
    const [id, running] = [++this.#lastId, { io } as Running];
    using undo = new DisposableStack();
    const whenAborted = (source: AbortSignal | undefined, react: () => void): void => {
      source?.addEventListener("abort", react);
      undo.defer(() => source?.removeEventListener("abort", react));
    };
    this.#running.set(id, running);
    undo.defer(() => this.#running.delete(id));
    const answer = this.link.call("exec", {
      session,
      id,
      command,
      pty,
      asIs,
      hasStdin: stdin !== undefined,
      ending: ending &&
        { graceMs: ending.grace.milliseconds, quietMs: ending.quietMs, handsOver: Boolean(ending.handOver) },
    });
    whenAborted(ending?.grace.cutShort, () => this.link.tell("hurry", id));
    whenAborted(signal, () => {
      this.link.tell("abort", { id, isOutOfTime: ending?.isOutOfTime() ?? false });
      // A holder that is stopped must not hold up a timeout or an interrupt for ever.
      const giveUp = startDeadline(
        (ending?.grace.milliseconds ?? 0) + KILL_PATIENCE_MS,
        () => this.link[Symbol.dispose](),
      );
      undo.defer(giveUp);
    });
    try {
      const exit = await answer;
      if (!signal.aborted) await running.delivered;
      return revived(exit);
    } catch (error) {
      if (running.isSent && !this.link.isOpen) return { kind: "lost", error: linkGone() };
      throw signal.aborted ? signal.reason : error;
    }
  }
}

function revived({ error, laterError, ...exit }: PlainExit): Exit {
  const revive = (failure: Failure): AstuError => new AstuError(failure.code, failure.message, failure);
  return { ...exit, ...error && { error: revive(error) }, ...laterError && { laterError: revive(laterError) } } as Exit;
}
