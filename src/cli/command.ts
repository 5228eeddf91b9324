import type { Format } from "../views/formats/view.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import type { ExitCode } from "./exit_code.ts";
import type { Flag, FlagGroup } from "./flag.ts";

/** The words that a command takes beside its flags. */
export interface Operands {
  /** As the help shows them. */
  readonly usage: string;
  readonly choices?: readonly string[];
  /** They are a command for a shell, at whose first word astu's own flags end. */
  readonly shellCommand?: boolean;
}

export interface Command {
  readonly description: string;
  readonly operands?: Operands;
  readonly flagGroups: readonly FlagGroup[];
  /** Where a flag's default is not its usual one. */
  readonly defaults?: ReadonlyMap<Flag, string>;
  /** All of them, unless it says otherwise. */
  readonly formats?: readonly Format[];
  /** It has something to say where the data folder cannot be used. */
  readonly opensStoreItself?: boolean;
  readonly examples: readonly string[];
  run(args: Arguments, cli: Cli): Promise<ExitCode> | ExitCode;
}

/** What is known of a command before its module is loaded. */
export interface CommandEntry {
  /** In a family, that is two words. */
  readonly name: string;
  readonly aliases: readonly string[];
  readonly group: "Action" | "Result" | "Other" | "Inventory" | "Updates" | "Project" | "VM";
  readonly summary: string;
  load(): Promise<{ readonly command: Command }>;
}

/** Commands that are kept under one name. */
export interface CommandFamily {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly summary: string;
  readonly examples: readonly string[];
  /** The command that takes a word which names no other, as its first operand. */
  readonly fallback?: string;
}
