import type { Preview } from "./pending.ts";

/** Which of a host's pending upgrades are wanted. */
export interface Scope {
  readonly securityOnly: boolean;
  /** Names of packages to leave alone, where `*` stands for anything. */
  readonly hold: readonly string[];
}

/** One upgrade, as two commands that differ only in whether they change the host. */
export interface Transaction {
  readonly simulate: string;
  readonly apply: string;
}

/** Runs a command as root, waits out any lock, and gives all that it said. It throws unless `isFine`, or else 0. */
export type Ask = (command: string, isFine?: (code: number, said: string) => boolean) => Promise<string>;

export interface UpgradeProposal extends Preview {
  readonly transaction: Transaction;
  /** What the transaction's simulation said. */
  readonly simulated: string;
}

/** All that astu knows of one package manager. Shell code here finds an exit code in `$code`, and words in `$said`. */
export interface HostPackageManager {
  readonly program: string;
  /** The words of os-release's ID and ID_LIKE for the systems whose own it is. */
  readonly systems: readonly string[];
  /** Shell code that comes before its commands. */
  readonly environment: string;
  readonly refresh: string;
  /** Why a refresh left some list old, if it did. */
  refreshFault(code: number, said: string): string | undefined;
  /** Every pending upgrade. */
  readonly everything: Transaction;
  propose(ask: Ask, scope: Scope): Promise<UpgradeProposal>;
  /** The lines of a simulation that name its packages. Like `lockLine`, `grep -E` must read it alike. */
  readonly planLine: RegExp;
  /** The exit code and the line with which it gives up on a lock. */
  readonly lockCode: number;
  readonly lockLine: RegExp;
  /** Shell code around the function `upgrade`, which leaves `$code` 0 only if all went well. `$run` is its folder. */
  readonly applying: string;
  /** Shell code for any user, that prints `required` and `for REASON` if a reboot is needed since `$booted`. */
  readonly rebootCheck: string;
  /** The line that best says why it failed. */
  complaint(lines: readonly string[]): string | undefined;
}

/** Stands for the new version of a package that goes. */
export const REMOVED = "(removed)";

/** Whether a hold covers a package, of whichever architecture. */
export function isOnHold(name: string, hold: readonly string[]): boolean {
  const covers = (pattern: string) => new RegExp(`^${pattern.split("*").map(RegExp.escape).join(".*")}(:.*)?$`);
  return hold.some((pattern) => covers(pattern).test(name));
}
