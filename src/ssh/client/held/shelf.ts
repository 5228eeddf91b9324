import { within } from "../../../base/time/awake_clock.ts";
import { startIdleTimer } from "../../../base/time/timer.ts";

/** How long a held connection has to show that it is alive, before another is made in its place. */
export const PROOF_MS = 2000;
/** Each takes about 100 kB. */
const MOST_HELD = 5000;

/** A connection that no task is using. */
export interface Idle<T> {
  readonly value: T;
  /** Where it leads, as `user@host:port`. */
  readonly label?: string;
  /** The name that the job knew the host by, before ssh_config. */
  readonly name?: string;
  /** In place of the shelf's own limit, which `closeWhere` then has to see to. */
  readonly keepMs?: number;
  /** The open files that it takes. */
  readonly files: number;
  /** Settles once it has ended, for whatever reason. */
  readonly ended: Promise<unknown>;
  /** Whether it can take another task. It asks the host, and sends nothing of that task. */
  prove(): Promise<boolean>;
  close(): void | Promise<void>;
}

interface Entry {
  readonly key: string;
  readonly idle: Idle<unknown>;
  readonly since: number;
}

/** Where connections wait between tasks. One that has been taken is its taker's alone. */
export class Shelf implements AsyncDisposable {
  readonly #fileLimit: number;
  readonly #idleMs: number;
  /** Oldest first. */
  readonly #entries = new Map<unknown, Entry>();
  readonly #byKey = new Map<string, Set<Entry>>();
  readonly #watched = new WeakSet<Promise<unknown>>();
  readonly #closing = new Set<Promise<void>>();
  #files = 0;
  #claimedAt = 0;
  #cancelExpiry?: () => void;
  #isDisposed = false;

  constructor(fileLimit: number, idleMs = Infinity) {
    this.#fileLimit = fileLimit;
    this.#idleMs = idleMs;
  }

  /** Keeps so many open files free for a job, until disposed. */
  claim(files: number): Disposable {
    this.#files += files;
    this.#claimedAt = performance.now();
    if (this.#isOverfull) {
      for (const entry of [...this.#entries.values()].reverse()) if (this.#isOverfull) this.#drop(entry);
    }
    return { [Symbol.dispose]: () => void (this.#files -= files) };
  }

  put<T>(key: string, idle: Idle<T>): void {
    if (this.#isDisposed) return this.#close(idle);
    const entry: Entry = { key, idle, since: performance.now() };
    this.#entries.set(idle.value, entry);
    this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<Entry>()).add(entry));
    this.#files += idle.files;
    this.#watch(idle);
    while (this.#isOverfull && this.#entries.has(idle.value)) {
      // A fleet too large to hold would otherwise push out each connection just before its next use.
      const oldest = this.#entries.values().next().value!;
      this.#drop(oldest.since < this.#claimedAt ? oldest : entry);
    }
    if (!this.#cancelExpiry) this.#expire();
  }

  /** A connection that has just proved to be alive, if there is one. Equal keys must hold the same type. */
  async take<T>(key: string, signal: AbortSignal): Promise<T | undefined> {
    signal.throwIfAborted();
    const entry = this.#byKey.get(key)?.values().next().value;
    if (!entry) return undefined;
    this.#remove(entry);
    if (await within(PROOF_MS, () => entry.idle.prove().catch(() => false), signal)) return entry.idle.value as T;
    this.#close(entry.idle);
    signal.throwIfAborted();
    // The others lead the same way, and each would cost the same wait.
    for (const other of this.#byKey.get(key) ?? []) this.#drop(other);
  }

  /** What is held now, each with how many milliseconds it has been unused. */
  list(): (Pick<Idle<unknown>, "label" | "name" | "keepMs"> & { readonly idleMs: number })[] {
    const now = performance.now();
    return Array.from(
      this.#entries.values(),
      ({ idle: { label, name, keepMs }, since }) => ({ label, name, keepMs, idleMs: now - since }),
    );
  }

  closeWhere(isDue: (one: ReturnType<Shelf["list"]>[number]) => boolean): void {
    const [entries, listed] = [[...this.#entries.values()], this.list()];
    entries.forEach((entry, at) => isDue(listed[at]) && this.#drop(entry));
  }

  /** All have been told to close by the time it returns. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#isDisposed = true;
    this.#cancelExpiry?.();
    for (const entry of this.#entries.values()) this.#drop(entry);
    await Promise.all(this.#closing);
  }

  get #isOverfull(): boolean {
    return this.#files > this.#fileLimit || this.#entries.size > MOST_HELD;
  }

  #watch({ ended, value }: Idle<unknown>): void {
    if (this.#watched.has(ended)) return;
    this.#watched.add(ended);
    ended.then(() => {
      const entry = this.#entries.get(value);
      if (entry) this.#drop(entry);
    });
  }

  #expire(): void {
    this.#cancelExpiry = undefined;
    if (this.#idleMs === Infinity) return;
    for (const entry of this.#entries.values()) {
      const leftMs = entry.since + this.#idleMs - performance.now();
      if (leftMs > 0) return void (this.#cancelExpiry = startIdleTimer(leftMs, () => this.#expire()));
      this.#drop(entry);
    }
  }

  #remove(entry: Entry): void {
    const same = this.#byKey.get(entry.key)!;
    same.delete(entry);
    if (same.size === 0) this.#byKey.delete(entry.key);
    this.#entries.delete(entry.idle.value);
    this.#files -= entry.idle.files;
  }

  #drop(entry: Entry): void {
    this.#remove(entry);
    this.#close(entry.idle);
  }

  #close(idle: Idle<unknown>): void {
    const closing = idle.close()?.catch(() => {}).then(() => void this.#closing.delete(closing!));
    if (closing) this.#closing.add(closing);
  }
}
