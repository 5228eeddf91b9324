import type { Condition } from "./condition.ts";
import type { Setting } from "../values.ts";
import type { Remote } from "./tokens.ts";

/** The files that one word of an `Include` stands for. */
export interface IncludeSource {
  patternFor(remote?: Remote): string;
  /** Differs whenever what `read` gives could. */
  stamp(pattern: string): string;
  read(pattern: string): ConfigItem[];
}

/** An `Include` whose path depends on the host, or whose files a `Match exec` above it may write. */
export class HostInclude {
  /** What it held before any host was asked about, where that can be known. */
  readonly known: readonly ConfigItem[];
  readonly #source: IncludeSource;
  readonly #latest = new Map<string, { stamp: string; commandsRun: number; items: readonly ConfigItem[] }>();
  /** A command runs once, so a host keeps what it first saw, though the next host's command writes over it. */
  readonly #byHost = new Map<string, readonly ConfigItem[]>();

  constructor(source: IncludeSource, hasTokens: boolean) {
    this.#source = source;
    this.known = hasTokens ? [] : this.#current(source.patternFor(), 0);
  }

  /** `commandsRun` counts the `Match exec` commands so far. */
  itemsFor(remote: Remote, commandsRun: number): readonly ConfigItem[] {
    const pattern = this.#source.patternFor(remote);
    const key = `${remote.host} ${pattern}`;
    let items = this.#byHost.get(key);
    if (!items) this.#byHost.set(key, items = this.#current(pattern, commandsRun));
    return items;
  }

  #current(pattern: string, commandsRun: number): readonly ConfigItem[] {
    const latest = this.#latest.get(pattern);
    if (latest?.commandsRun === commandsRun) return latest.items;
    const stamp = this.#source.stamp(pattern);
    const items = latest?.stamp === stamp ? latest.items : this.#source.read(pattern);
    this.#latest.set(pattern, { stamp, commandsRun, items });
    return items;
  }
}

/** What stands under a `Host` or `Match` line. Blocks nest where one includes a file. */
export interface Block {
  readonly condition: Condition;
  readonly items: readonly ConfigItem[];
}

export type ConfigItem = Setting | Block | HostInclude;
