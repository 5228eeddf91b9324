/** Directories commonly lock an account after five failures or more, and one odd host must not stop a job. */
export const MOST_UNPROVEN_TRIES = 3;

/** Leave to send the password to one host. Disposal lets the next host have its turn. */
export interface PasswordTurn extends Disposable {
  accepted(): void;
  refused(): void;
}

/** An account, or that account on one host. Its tries go one at a time until it is proven. */
interface Gate {
  proven: boolean;
  lastTurn: Promise<unknown>;
}

interface Account extends Gate {
  /** These count whether or not a verdict came: a host may delay its refusal beyond the timeout. */
  tries: number;
  readonly hosts: Map<string, Gate & { refused: boolean }>;
}

/**
 * Keeps a wrong password from locking an account that a fleet shares. Until one host has accepted it for a user, hosts
 * try it one at a time, and only a few do. No host that has refused it gets it again.
 */
export class PasswordGuard {
  /** The log-ins that refused an answer to their own question, such as a one-time code that has since gone stale. */
  readonly refusedAnswers: Set<string> = new Set();
  readonly #accounts = new Map<string, Account>();

  /** "refused" means by this host, and "withheld" that too many others did not accept it. */
  async turn(
    user: string,
    host: string,
    queue: (earlier: Promise<unknown>) => Promise<unknown>,
  ): Promise<PasswordTurn | "refused" | "withheld"> {
    const account: Account = this.#accounts.get(user) ??
      { proven: false, lastTurn: Promise.resolve(), tries: 0, hosts: new Map() };
    this.#accounts.set(user, account);
    const here = account.hosts.get(host) ?? { proven: false, lastTurn: Promise.resolve(), refused: false };
    account.hosts.set(host, here);
    const [hostTurn, accountTurn] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const end = (): void => {
      hostTurn.resolve();
      accountTurn.resolve();
    };
    const pass = async (gate: Gate, over: Promise<void>): Promise<void> => {
      if (gate.proven) return;
      const earlier = gate.lastTurn;
      gate.lastTurn = earlier.then(() => over);
      await queue(earlier);
    };
    try {
      // A password that is right elsewhere may be wrong here, and the host's tasks must not all find that out at once.
      await pass(here, hostTurn.promise);
      await pass(account, accountTurn.promise);
    } catch (reason) {
      end();
      throw reason;
    }
    const verdict = here.refused ? "refused" : !account.proven && account.tries++ >= MOST_UNPROVEN_TRIES && "withheld";
    if (verdict || here.proven) end();
    else if (account.proven) accountTurn.resolve();
    return verdict || {
      accepted: () => void (account.proven = here.proven = true),
      refused: () => void (here.refused = true),
      [Symbol.dispose]: end,
    };
  }
}
