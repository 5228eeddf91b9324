import { posixCommand } from "../../actions/shell/posix_command.ts";
import { AstuError, toAstuError, toFailure } from "../../base/error.ts";
import type { Exit, Session, Streams } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { BusyHost, Candidate, HostLease } from "../../engine/placement/demand.ts";
import type { JobTarget } from "../../store/records.ts";
import type { Actionable } from "../../targets/target.ts";
import { commandText } from "../command_text.ts";
import type { Project } from "../config/model.ts";
import type { Alias, Host } from "../host.ts";
import { describeHolder, type HeldLock, type LockHolder, tryLock } from "../lock/lock.ts";
import { reach, type Reached } from "../reach.ts";
import { reserveFolder } from "../sync/host_folder.ts";
import type { Owner } from "../sync/owner.ts";
import { pullFrom, type PullRequest, type PullResult, syncTo } from "../sync/sync.ts";
import { explainRequirements } from "../tools/explain.ts";
import { locateTools } from "../tools/locate.ts";
import { missingTools } from "../tools/missing.ts";
import type { Notify } from "./notice.ts";
import type { Work, WorkTask } from "./work.ts";

export interface RunSettings {
  readonly project: Project;
  readonly work: Work;
  /** In the order to try them. None means this machine. */
  readonly hosts: readonly Host[];
  /** This machine, with the project's root for its folder. */
  readonly local: Host;
  readonly fallback: boolean;
  readonly probeTimeoutMs: number;
  /** Who takes the lock. Absent where none is taken. */
  readonly lock?: LockHolder;
  readonly checkRequirements: boolean;
  /** Where a relative destination of a pull starts, and the one for patterns with none. */
  readonly pullTo: { readonly cwd: string; readonly dest?: string };
  /** The run's folder under `logs.dir`, for the earlier results that a pull replaces. */
  readonly replacedDir: string;
  /** Whose a host's folder becomes. Absent where nothing is synced. */
  readonly owner?: Owner;
  /** The paths that git ignores, where a sync respects that. */
  readonly ignored?: ReadonlySet<string>;
  /** The files that git tracks, though they match an ignore rule. */
  readonly tracked?: readonly string[];
  /** A sync may delete in a folder that is not yet the project's. */
  readonly adopt: boolean;
  /** A sync or a pull only says what it would do. */
  readonly dryRun: boolean;
  readonly stdin?: AsyncIterable<Uint8Array>;
  readonly notify: Notify;
}

/** A host is claimed by logging in, and taking its lock. */
export function candidateOf(host: Host, settings: RunSettings): Candidate<HeldHost> {
  const lock = async (
    reached: Reached,
    holder: LockHolder,
    { signal }: TaskContext,
  ): Promise<HeldHost | BusyHost<HeldHost>> => {
    const close = () => reached.session[Symbol.asyncDispose]();
    const answer = await tryLock(reached.session, settings.project.lock, holder, signal).catch(async (error) => {
      await close();
      throw error;
    });
    if ("held" in answer) return new HeldHost(host, reached, settings, answer.held);
    const claim = (task: TaskContext) => lock(reached, holder, task);
    return { holder: describeHolder(answer.busy), on: reached.alias.on, claim, [Symbol.asyncDispose]: close };
  };
  return {
    name: host.name,
    async claim(task) {
      const reached = await reach(host, settings.probeTimeoutMs, task);
      if (!settings.lock) return new HeldHost(host, reached, settings);
      task.phases.enter("lock");
      return await lock(reached, settings.lock, task);
    },
  };
}

/** A host that this run has to itself: its connection, its lock, and what has been done there. */
export class HeldHost implements HostLease {
  readonly host: Host;
  readonly alias: Alias;
  /** Whether any of the user's commands has left for it. */
  used = false;
  readonly #session: Session;
  readonly #settings: RunSettings;
  readonly #lock?: HeldLock;
  readonly #done = new Map<string, Promise<void>>();
  #lent = false;
  #broken?: AstuError;
  #closing?: Promise<void>;

  constructor(host: Host, { session, alias }: Reached, settings: RunSettings, lock?: HeldLock) {
    this.host = host;
    this.alias = alias;
    this.#session = session;
    this.#settings = settings;
    this.#lock = lock;
  }

  get name(): string {
    return this.host.name;
  }

  get on(): JobTarget {
    return this.alias.on;
  }

  /** Why nothing more can run here, if that is so. */
  get broken(): AstuError | undefined {
    return this.#broken ?? this.#lock?.lost.reason;
  }

  break(reason: AstuError): void {
    this.#broken ??= reason;
  }

  /** Throws unless the host is still good. Gives a signal that also aborts if the lock is lost. */
  async guard(signal: AbortSignal): Promise<AbortSignal> {
    signal.throwIfAborted();
    if (this.#broken) throw this.#broken;
    await this.#lock?.confirm();
    return this.#lock ? AbortSignal.any([signal, this.#lock.lost]) : signal;
  }

  /** Runs one of the user's commands, which holds the lock for as long as it runs. */
  async exec(session: Session, command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    const exit = await session.exec(posixCommand(session, (this.#lock?.keeper ?? "") + command), io, signal);
    // That is how the lock's keeper ends a command.
    if (exit.kind === "signaled" || (exit.kind === "exited" && exit.code === 137)) await this.#lock?.check();
    return exit;
  }

  /** Does `work` the first time that it is asked to under this key. Its failure breaks the host. */
  once(key: string, work: () => Promise<void>): Promise<void> {
    const done = this.#done.get(key) ?? work().catch((error) => {
      this.break(toAstuError(error));
      throw error;
    });
    this.#done.set(key, done);
    return done;
  }

  /** Checks the required tools, and syncs. */
  prepare(workTask: WorkTask, task: TaskContext): Promise<void> {
    return this.once("prepare", async () => {
      if (this.#settings.checkRequirements) await this.#checkTools(workTask, task);
      if (this.#settings.owner && !this.#isLocal) await this.#sync(this.#settings.owner, task);
    });
  }

  /** A session for one task alone, since killing a command can kill the others of its session. */
  async borrow(task: TaskContext): Promise<{ readonly session: Session } & AsyncDisposable> {
    if (this.#lent) {
      const session = await task.driver.open(this.alias.on.target as Actionable, task.phases, task.signal);
      return { session, [Symbol.asyncDispose]: () => session[Symbol.asyncDispose]() };
    }
    this.#lent = true;
    return { session: this.#session, [Symbol.asyncDispose]: () => Promise.resolve(void (this.#lent = false)) };
  }

  /** Brings results back from the project's folder. */
  async pull(request: Omit<PullRequest, "dir">, task: TaskContext): Promise<PullResult> {
    await using borrowed = await this.borrow(task);
    task.phases.enter("pull");
    await this.#lock?.confirm();
    return await pullFrom(borrowed.session, { ...request, dir: this.host.dir }, task.signal);
  }

  /** Releases the lock, and closes the connection. It never rejects. */
  close(): Promise<void> {
    this.used = false;
    return this.#closing ??= this.#release()
      .catch((error) => this.#settings.notify({ type: "trouble", error: toFailure(error) }));
  }

  get #isLocal(): boolean {
    return this.host === this.#settings.local;
  }

  async #release(): Promise<void> {
    if (await this.#lock?.release() === false) {
      const message = `${this.host.name} did not confirm the release of its lock, which stays until it is stale`;
      this.#settings.notify({ type: "warning", message });
    }
    await this.#session[Symbol.asyncDispose]();
  }

  async #checkTools({ kind, env }: WorkTask, task: TaskContext): Promise<void> {
    const { project, work, owner } = this.#settings;
    const tools = [...project.require, ...this.host.require, ...work.require];
    if (tools.length === 0) return;
    task.phases.enter("requirements");
    const options = { env, inShell: kind === "command", checking: true };
    const signal = await this.guard(task.signal);
    if (owner && !this.#isLocal) await reserveFolder(this.#session, this.host.dir, owner, signal);
    const wrap = (check: string): string => commandText(project, this.host, check, options);
    const missing = await missingTools(this.#session, tools, wrap, signal);
    if (missing.length === 0) return;
    const located = await locateTools(this.#session, missing, signal);
    for (const tool of located) this.#settings.notify({ type: "lack", host: this.host, ...tool });
    const { code, message, suggestion } = explainRequirements(this.host.name, located);
    throw new AstuError(code, message, { suggestion: `${suggestion} --skip-requirements runs without the check.` });
  }

  async #sync(owner: Owner, task: TaskContext): Promise<void> {
    const { project: { root, sync: settings }, ignored, tracked, adopt, dryRun, notify } = this.#settings;
    task.phases.enter("sync");
    const warn = (message: string): void => notify({ type: "warning", message });
    const onKept = (message: string): void => warn(`${this.host.name}: ${message}`);
    const request = { root, dir: this.host.dir, settings, owner, ignored, tracked, adopt, dryRun, onKept };
    const { changes, invalidated, warnings } = await syncTo(this.#session, request, await this.guard(task.signal));
    warnings.forEach(warn);
    notify({ type: "moved", way: "sync", host: this.host.name, changes, cleared: invalidated });
  }
}
