import { PasswordGuard } from "../../base/password_guard.ts";
import type { Secrets } from "../../base/secrets.ts";
import { startIdleTimer, startTimer } from "../../base/time/timer.ts";
import type { Held } from "../../ssh/client/held/held.ts";
import { HeldJumpHosts } from "../../ssh/client/held/jump_hosts.ts";
import { Shelf } from "../../ssh/client/held/shelf.ts";
import { DownTargets } from "./down_targets.ts";
import type { Access } from "../request.ts";

export interface HoldOptions {
  /** A target that was slow to fail fails later tasks at once, until a try in the background reaches it. */
  readonly failFast?: boolean;
  /** Closes a connection that no task has used for this long. */
  readonly idleMs?: number;
}

/** How often unused connections to jump hosts are looked for. */
const SWEEP_MS = 60_000;

/** The connections that a workspace holds between its jobs. While no job runs, they keep no program alive. */
export class Holding implements AsyncDisposable {
  readonly down?: DownTargets;
  readonly shelf: Shelf;
  readonly #jumpHosts = new HeldJumpHosts();
  readonly #commands: Held["commands"] = new Set();
  readonly #bySecrets = new WeakMap<Secrets, { readonly id: string; readonly passwords: PasswordGuard }>();
  #folder?: string;
  #jobs = 0;
  #cancelSweep?: () => void;
  #disposed?: Promise<void>;

  /** `files` is how many may be open for targets, those of running tasks included. */
  constructor(files: number, { failFast, idleMs }: HoldOptions) {
    this.shelf = new Shelf(files, idleMs);
    if (failFast) this.down = new DownTargets(files);
    addEventListener("unload", this.#onUnload);
  }

  heldFor({ ssh, allowNet }: Access, secrets: Secrets): Held {
    const own = this.#bySecrets.get(secrets) ?? { id: crypto.randomUUID(), passwords: new PasswordGuard() };
    this.#bySecrets.set(secrets, own);
    return {
      scope: JSON.stringify([own.id, ssh, allowNet]),
      shelf: this.shelf,
      jumpHosts: this.#jumpHosts,
      passwords: own.passwords,
      commands: this.#commands,
      folder: (make) => this.#folder ??= make(),
    };
  }

  /** For as long as a job may use connections, and so many open files. */
  enter(files: number): Disposable {
    const stack = new DisposableStack();
    stack.use(this.shelf.claim(files + this.#jumpHosts.size));
    // A held socket does not keep the event loop going, and it may be all that the job is waiting for.
    stack.defer(startTimer(Infinity, () => {}));
    this.#jobs++;
    this.#cancelSweep?.();
    stack.defer(() => void (--this.#jobs === 0 && this.#sweepLater()));
    return stack;
  }

  /** Unless a job runs, which may be about to use one. */
  closeUnusedJumpHosts(): void {
    if (this.#jobs === 0) this.#jumpHosts.closeUnused();
  }

  /** Sockets are closed, and children killed, by the time it returns. It settles once the children have gone. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= this.#close();
  }

  readonly #onUnload = (): void => void this[Symbol.asyncDispose]();

  async #close(): Promise<void> {
    removeEventListener("unload", this.#onUnload);
    this.#cancelSweep?.();
    const closing = [this.down?.[Symbol.asyncDispose](), this.shelf[Symbol.asyncDispose]()];
    this.#jumpHosts[Symbol.dispose]();
    for (const command of this.#commands) command.kill();
    try {
      if (this.#folder) Deno.removeSync(this.#folder, { recursive: true });
    } catch { /* Whatever tidies the temporary folder was there first. */ }
    await Promise.all(closing);
  }

  #sweepLater(): void {
    if (this.#disposed || this.#jumpHosts.size === 0) return;
    this.#cancelSweep = startIdleTimer(SWEEP_MS, () => {
      this.#jumpHosts.closeUnused();
      this.#sweepLater();
    });
  }
}
