import { isSshHost } from "../../targets/target.ts";
import type { Task } from "../../store/records.ts";
import { type JobContext, type Runner, TaskRun } from "../task_run.ts";
import { Thread, type WorkerSource } from "./thread.ts";

const LOOK_EVERY_MS = 500;
/** A thread that spends this share of its time on a processor is what the job waits for. */
const SATURATED = 0.6;
/** A worker takes about 0.2 s to start and warm up, so it must have several times that to save. */
const WORTH_A_THREAD_MS = 2000;

export interface Threading extends WorkerSource {
  /** Start so many, and give them every remote task. Without it, they are added while they would help. */
  readonly exactly?: number;
  readonly most: number;
  /** Milliseconds of processor time that this process has used. */
  cpuTime(): number;
  started(count: number): void;
}

/** Decides which thread runs each task. The store's one writer stays on the main thread. */
export class ThreadPool implements AsyncDisposable {
  readonly #job: JobContext;
  readonly #threading: Threading;
  readonly #threads: Thread[] = [];
  #left: number;
  #ownLoad = 0;
  #last?: { readonly task: Task; readonly thread?: Thread };
  #look: { readonly at: number; readonly cpu: number; readonly left: number };

  constructor(job: JobContext, threading: Threading, taskCount: number) {
    this.#job = job;
    this.#threading = threading;
    this.#left = taskCount;
    this.#look = this.#reading();
    while (this.#threads.length < Math.min(threading.exactly ?? 0, taskCount)) this.#add();
  }

  runner(task: Task): Runner {
    this.#left--;
    if (this.#threading.exactly === undefined) this.#growIfSaturated();
    const thread = this.#choose(task);
    this.#last = { task, thread };
    if (thread) return thread.runner(task);
    const own = new TaskRun(task, this.#job);
    this.#ownLoad++;
    return { run: () => own.run().finally(() => this.#ownLoad--), stop: (reason) => own.stop(reason) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread[Symbol.asyncDispose]()));
  }

  #choose(task: Task): Thread | undefined {
    if (this.#threads.length === 0 || !isSshHost(task.on.target)) return undefined;
    // The tasks of one target share its connection.
    if (this.#last?.task.on === task.on && this.#last.thread?.load !== Infinity) return this.#last.thread;
    const asked = this.#threading.exactly !== undefined;
    let idlest: Thread | undefined;
    for (const thread of this.#threads) {
      if ((asked || thread.listening) && thread.load < (idlest?.load ?? (asked ? Infinity : this.#ownLoad))) {
        idlest = thread;
      }
    }
    return idlest;
  }

  /** Where hosts are slow, or other programs have the processors, another thread would only cost. */
  #growIfSaturated(): void {
    const before = this.#look;
    if (this.#threads.length >= this.#threading.most || performance.now() - before.at < LOOK_EVERY_MS) return;
    const now = this.#look = this.#reading();
    const elapsed = now.at - before.at;
    const busy = (now.cpu - before.cpu) / elapsed / (this.#threads.length + 1);
    const remaining = now.left * elapsed / (before.left - now.left);
    if (busy > SATURATED && remaining > WORTH_A_THREAD_MS) this.#add();
  }

  #reading(): { at: number; cpu: number; left: number } {
    return { at: performance.now(), cpu: this.#threading.cpuTime(), left: this.#left };
  }

  #add(): void {
    this.#threading.started(this.#threads.push(new Thread(this.#threading, this.#job)));
  }
}
