import { toFailure } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import type { Outcome, Task } from "../../store/records.ts";
import type { JobEvent } from "../events.ts";
import type { StopReason } from "../outcome.ts";
import type { JobContext, Runner } from "../task_run.ts";
import { Mailbox, type Request, type ToMain, type ToWorker } from "./messages.ts";

/** How long a worker has to close its connections and end its children. */
const CLOSING_MS = 2000;

/** How to start a worker that calls `serveTasks`. */
export interface WorkerSource {
  spawn(): Worker;
  /** Plain data, for that worker's `setUpWorker`. */
  readonly setUp: unknown;
  writeLog(line: string): void;
}

interface Away {
  readonly task: Task;
  readonly ended: PromiseWithResolvers<Outcome>;
  readonly stdin?: AsyncIterator<Uint8Array>;
  started: boolean;
  sent: boolean;
}

/** The main thread's side of one worker. Its tasks' events go to the same listeners as any other's. */
export class Thread implements AsyncDisposable {
  readonly #worker: Worker;
  readonly #source: WorkerSource;
  readonly #job: JobContext;
  readonly #mailbox: Mailbox<ToWorker, ToMain>;
  readonly #away = new Map<number, Away>();
  readonly #closed = Promise.withResolvers<void>();
  #listening = false;
  #broken = false;

  constructor(source: WorkerSource, job: JobContext) {
    this.#worker = source.spawn();
    this.#source = source;
    this.#job = job;
    this.#mailbox = new Mailbox(this.#worker, (message) => this.#receive(message), false);
    this.#mailbox.send({ kind: "set-up", setUp: source.setUp });
    job.halt.addEventListener("abort", () => this.#mailbox.send({ kind: "halt" }));
    job.hurry?.addEventListener("abort", () => this.#mailbox.send({ kind: "hurry" }));
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#break(event.message);
    };
  }

  /** How many tasks it has in hand. One that has broken takes no more. */
  get load(): number {
    return this.#broken ? Infinity : this.#away.size;
  }

  get listening(): boolean {
    return this.#listening;
  }

  runner(task: Task): Runner {
    const stop = (why: StopReason): void =>
      this.#mailbox.send({ kind: "stop", task: task.id, reason: typeof why === "string" ? why : toFailure(why) });
    const run = (): Promise<Outcome> => {
      const stdin = this.#job.stdin(stop)?.[Symbol.asyncIterator]();
      const ended = Promise.withResolvers<Outcome>();
      this.#away.set(task.id, { task, ended, stdin, started: false, sent: task.sentBefore === true });
      this.#mailbox.send({ kind: "start", task, withStdin: stdin !== undefined });
      return ended.promise;
    };
    return { run, stop };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const over = new AbortController();
    this.#mailbox.send({ kind: "close" });
    await Promise.race([this.#closed.promise, sleep(CLOSING_MS, over.signal)]);
    over.abort();
    this.#worker.terminate();
  }

  #receive(message: ToMain): void {
    if (this.#broken) return;
    const answer = this.#serve(message);
    const to = message.reply;
    if (to === undefined) return;
    Promise.resolve(answer).then(
      (value) => this.#mailbox.send({ kind: "reply", to, value }),
      (error) => this.#mailbox.send({ kind: "reply", to, error: toFailure(error) }),
    );
  }

  #serve(request: Request): unknown {
    switch (request.kind) {
      case "event": {
        const away = this.#away.get(request.event.task);
        return away && this.#emit(away, { ...request.event, task: away.task });
      }
      case "stdin":
        return this.#away.get(request.task)?.stdin?.next().then(({ value }) => value);
      case "secret": {
        const { secrets } = this.#job;
        return Reflect.apply(secrets[request.name], secrets, request.args);
      }
      case "log":
        return this.#source.writeLog(request.line);
      case "listening":
        this.#listening = true;
        return this.#mailbox.open();
      case "closed":
        return this.#closed.resolve();
    }
  }

  #emit(away: Away, event: JobEvent): void | Promise<void> {
    away.started = true;
    away.sent ||= event.type === "sending";
    const answer = this.#job.emit(event);
    if (event.type !== "task-end") return answer;
    this.#away.delete(away.task.id);
    away.ended.resolve(event.outcome);
  }

  /** No task of a worker that has failed is given to another, for it may have been sent. */
  #break(reason: string): void {
    this.#broken = true;
    this.#worker.terminate();
    this.#closed.resolve();
    const error = {
      code: "UNKNOWN",
      message: "a worker thread failed",
      suggestion: `${reason}. Try --threads 0.`,
    } as const;
    for (const away of [...this.#away.values()]) {
      const { task, started, sent } = away;
      if (!started) this.#emit(away, { type: "task-start", task, at: Date.now() * 1000 });
      this.#emit(away, { type: "task-end", task, outcome: { status: sent ? "lost" : "failed", error }, phases: [] });
    }
  }
}
