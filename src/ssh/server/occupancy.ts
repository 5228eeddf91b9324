import type { Limits } from "./limits.ts";

/** Counts a server's connections and sessions against its limits. */
export class Occupancy {
  readonly #limits: Limits;
  readonly #byAddress = new Map<string, number>();
  #pending = 0;
  #loggedIn = 0;
  #sessions = 0;
  #vacant?: PromiseWithResolvers<void>;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Counts a new connection, or gives the reason why there is no room for it. */
  enter(address: string): string | undefined {
    const fromThere = this.#byAddress.get(address) ?? 0;
    if (fromThere >= this.#limits.connectionsPerAddress) return "too many connections from one address";
    if (this.#pending >= this.#limits.pendingLogins) return "too many log-ins in progress";
    this.#byAddress.set(address, fromThere + 1);
    this.#pending++;
  }

  /** Counts a connection as logged in, if there is room. */
  logIn(): boolean {
    if (this.#loggedIn >= this.#limits.sessions) return false;
    this.#pending--;
    this.#loggedIn++;
    return true;
  }

  leave(address: string, loggedIn: boolean): void {
    const left = this.#byAddress.get(address)! - 1;
    if (left > 0) this.#byAddress.set(address, left);
    else this.#byAddress.delete(address);
    if (loggedIn) this.#loggedIn--;
    else this.#pending--;
  }

  /** Counts a session, if there is room, and gives the function that takes it off again. */
  reserveSession(): (() => void) | undefined {
    if (this.#sessions >= this.#limits.sessions) return undefined;
    if (this.#sessions++ === 0) this.#vacant = Promise.withResolvers();
    return () => {
      if (--this.#sessions === 0) this.#vacant?.resolve();
    };
  }

  /** Settles once no session is left. */
  async vacant(): Promise<void> {
    await this.#vacant?.promise;
  }
}
