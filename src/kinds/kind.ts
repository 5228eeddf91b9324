import type { DriverSettings } from "../drivers/by_kind.ts";
import type { Driver, Phases, Session } from "../drivers/driver.ts";
import type { Entry, HostVariables, ResolveContext } from "../resolvers/resolver.ts";
import type { DataFolder } from "../store/data_folder.ts";
import type { ExportFields } from "../store/exchange/fields.ts";
import type { Expression } from "../targets/expression.ts";
import type { Place } from "../targets/host_index.ts";
import type { Router } from "../targets/identity.ts";
import type { Actionable, Login } from "../targets/target.ts";
import type { Term } from "../targets/term.ts";

/** What a target becomes: words as `-T` takes them, targets, or entries that bring their own history. */
export type Found = string | { readonly word: string; readonly vars: HostVariables } | Expression | Entry;

/** A kind of target. Unless it is a `MemberKind`, it needs only `scheme`, `parse`, `format` and `expand`. */
export interface TargetKind<T> {
  /** What its URIs start with. A query and the members that it finds may share one. */
  readonly scheme: string;
  readonly aliases?: readonly string[];
  /** Reads what follows the colon. `defaults` fills in a user or port. */
  parse?(rest: string, defaults: Login, scheme: string): Term;
  /** The canonical URI, which is what the store keeps. */
  format(target: T): string;
  /** The shortest spelling that parses back to the same target, if that is not the URI. */
  shortForm?(target: T): string;
  /** The resolver. It takes one step, and what it gives is expanded in turn. A plain array costs no await. */
  expand?(target: T, context: ResolveContext, entry: Entry): Found[] | Promise<Found[]> | AsyncIterable<Found>;
  /** The same target as written in a file, whose relative paths start from that file. */
  relocate?(target: T, beside: (path: string) => string): T;
  /** What it picks among stored results: a place, or a test. Without either it is refused there, unless a member. */
  pick?(target: T, keepLogin: boolean): Place | ((place: Place) => boolean) | undefined;

  /** Where the word at `start` ends, if the query whose `?` is at `mark` may hold what separates other targets. */
  endOfQuery?(text: string, start: number, mark: number, isUri: (text: string) => boolean): number | undefined;
  /** Where the word at `start` ends, if it is a query even without a `?`. */
  endOfWord?(text: string, start: number): number;
  /** Whether a bare word after its query may be meant as more of it. Without this, every one may. */
  isQueryWord?(word: string, operator: string): boolean;
  /** The start of its URI, where plain words that follow leave that out. */
  readonly sharedPrefix?: RegExp;
  /** Whether a word with an `@` holds a password, where the rule for `user:password@host` would be wrong. */
  holdsPassword?(text: string): boolean | undefined;
  /** Splits a label into what comes before its name, the name, and the rest, so that names fold into ranges. */
  readonly folds?: RegExp;
  /** The name that `folds` finds is listed whole, as in `web-[x7k2p,q9d4c]`. */
  readonly foldsWords?: boolean;
}

/** A kind that stays in a resolved set, and so is stored. It has `open` or `driver`, unless it has `expand`. */
export interface MemberKind<T> extends TargetKind<T> {
  /** Its own name or address. */
  host(target: T): string;
  /** What plans show and `-T` reads back, if not the URI. */
  label?(target: T): string;
  /** What stands beside its output, and names its folder in a pull, if not the label. */
  shortLabel?(target: T): string;
  folderName?(target: T): string;
  /** Text that is the same for one target from run to run, if not the URI. */
  identity?(target: T, route: Router): string;
  /** What else shows that two of them are one, within a set. */
  instance?(target: T): string | undefined;
  /** What `-x`, operators and result filters know it by. */
  place(target: T): Place;
  /** The part of its place that was typed, and so narrows an exclusion. */
  typedLogin?(target: T): Login;
  /** `{user}` and `{ip}`, and `{host}` if that is not `host`. */
  tokens?(target: T, route: Router, localUser: string): { host?: string; user?: string; ip?: string };

  /** Says how each of a whole set stands just now, in the same order. */
  survey?(targets: readonly T[], context: ResolveContext): Promise<Pick<Entry<T & Expression>, "item" | "failure">[]>;
  /** A target of an earlier job, as it is now. */
  lookAgain?(stored: T, context: ResolveContext): Promise<T>;
  /** For one that was named and does not exist, the next step. It stays in the set, and its task fails. */
  missing?(target: T): string | undefined;
  /** Why no command can run there, for the plan. */
  obstacle?(target: T): string | undefined;
  /** A line of the plan on where it is, shown once for all that share it. */
  note?(target: T): readonly [label: string, text: string] | undefined;

  /** What the store keeps beside the URI. */
  columns?(target: T): Omit<StoredTarget, "uri" | "identity" | "ip">;
  /** The inverse of `format`, `columns` and `identity`. It trusts its input. */
  restore(stored: StoredTarget): T;
  /** Reads an export's target. `job:` can act on it later, so it is held to the rules for what people type. */
  read(fields: ExportFields, line: ExportFields): T;
  /** Why one from an imported job cannot be acted on, where its URI means something else on each machine. */
  readonly notPortable?: { readonly why: string; readonly suggestion: string };

  /** Throws if these cannot be reached, so that the job is refused before its plan. */
  check?(targets: readonly T[], settings: DriverSettings): Promise<void>;
  /** Throws if what a stored job filled in for these would now mean something else. */
  checkResume?(planned: readonly { target: T; ip?: string }[], folder: DataFolder): Promise<void>;
  /** The driver, where tasks share nothing. A ping opens a session and closes it. */
  open?(target: T, context: OpenContext): Promise<Session>;
  /** The driver of one job, where tasks share connections. Kinds that have the same function share its driver. */
  driver?(settings: DriverSettings, targets: readonly T[]): Promise<Driver<T & Actionable>>;
}

/** A row of the store. The identity and `ip` are left out where the target is only to be shown. */
export interface StoredTarget {
  readonly uri: string;
  readonly name?: string | null;
  readonly oneOfSeveral?: boolean;
  readonly ansible?: string | null;
  readonly keyFile?: string | null;
  readonly proxy?: string | null;
  readonly identity?: string;
  readonly ip?: string | null;
}

export interface OpenContext {
  readonly phases: Phases;
  readonly signal: AbortSignal;
  readonly settings: DriverSettings;
}
