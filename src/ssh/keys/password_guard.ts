import type { Queue } from "./identity.ts";

/** Directories commonly lock an account after five failures or more, and one odd host must not stop a job. */
export const MOST_UNPROVEN_TRIES = 3;

/** Leave to send the password to one host. Disposal lets the next host have its turn. */
export interface PasswordTurn extends Disposable {
  accepted(): void;
  refused(): void;
}

interface Account {
  proven: boolean;
  /** These count whether or not a verdict came: a host may delay its refusal beyond the timeout. */
  tries: number;
  readonly refusedBy: Set<string>;
  lastTurn: Promise<unknown>;
}

/**
 * Keeps a wrong password from locking an account that a fleet shares. Until one host has accepted it for a user, hosts
 * try it one at a time, and only a few do. No host that has refused it gets it again.
 */
export class PasswordGuard {
  readonly #accounts = new Map<string, Account>();

  /** "refused" means by this host, and "withheld" that too many others did not accept it. */
  async turn(user: string, host: string, queue: Queue): Promise<PasswordTurn | "refused" | "withheld"> {
    const account = this.#accounts.get(user) ??
      { proven: false, tries: 0, refusedBy: new Set(), lastTurn: Promise.resolve() };
    this.#accounts.set(user, account);
    const { promise: over, resolve: end } = Promise.withResolvers<void>();
    if (!account.proven) {
      const earlier = account.lastTurn;
      account.lastTurn = earlier.then(() => over);
      try {
        await queue(earlier);
      } catch (reason) {
        end();
        throw reason;
      }
    }
    const { proven, refusedBy } = account;
    const verdict = refusedBy.has(host) ? "refused" : !proven && account.tries++ >= MOST_UNPROVEN_TRIES && "withheld";
    if (verdict || proven) end();
    return verdict || {
      accepted: () => void (account.proven = true),
      refused: () => void refusedBy.add(host),
      [Symbol.dispose]: end,
    };
  }
}
