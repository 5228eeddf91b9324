import type { Queue } from "../../keys/identity.ts";
import { abortable } from "../../../base/time/abortable.ts";

/** sshd starts to drop connections once 10 have yet to log in, and dropbear once 5 from one address have. */
const AT_ONCE = 4;

/** Bounds how many connections to one server have yet to log in. */
export class Startups {
  readonly #servers = new Map<string, { active: number; readonly waiting: Set<() => void> }>();

  /** Waits for a turn, which lasts until it is disposed of. */
  async enter(key: string, queue: Queue, signal: AbortSignal): Promise<Disposable> {
    const server = this.#servers.get(key) ?? { active: 0, waiting: new Set() };
    this.#servers.set(key, server);
    const leave = (): void => {
      const [next] = server.waiting;
      if (server.waiting.delete(next)) next();
      else if (--server.active === 0) this.#servers.delete(key);
    };
    if (server.active < AT_ONCE) server.active++;
    else {
      const { promise, resolve } = Promise.withResolvers<void>();
      server.waiting.add(resolve);
      try {
        await queue(abortable(promise, signal));
      } catch (error) {
        if (!server.waiting.delete(resolve)) leave();
        throw error;
      }
    }
    return { [Symbol.dispose]: leave };
  }
}
