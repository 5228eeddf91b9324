import { isLiteral } from "../../base/pattern.ts";
import { runsCommand } from "./syntax/condition.ts";
import type { Matcher, Pass } from "./matcher.ts";
import { asksForFinalPass, conditionsIn } from "./syntax/parser.ts";
import { assign, type Values } from "./values.ts";
import type { ConfigItem } from "./syntax/host_include.ts";

/** The lines that bear on some settings, indexed so that a host meets only the blocks that could match it. */
export class ConfigRules {
  readonly #matcher: Matcher;
  readonly #wanted: (key: keyof Values) => boolean;
  readonly #items: readonly ConfigItem[];
  /** The positions of `Host` blocks that hold no wildcard, by name. A generated file has thousands. */
  readonly #byName = new Map<string, number[]>();
  readonly #forEveryHost: number[] = [];
  readonly #included = new WeakMap<readonly ConfigItem[], ConfigRules>();
  readonly #wantsFinalPass: boolean;

  constructor(items: readonly ConfigItem[], matcher: Matcher, wanted: (key: keyof Values) => boolean) {
    this.#matcher = matcher;
    this.#wanted = wanted;
    this.#wantsFinalPass = conditionsIn(items).some(asksForFinalPass);
    this.#items = prune(items, wanted);
    this.#items.forEach((item, position) => {
      if (!("condition" in item) || item.condition.kind !== "host" || !item.condition.patterns.every(isLiteral)) {
        this.#forEveryHost.push(position);
        return;
      }
      for (const name of new Set(item.condition.patterns)) {
        const positions = this.#byName.get(name);
        if (positions) positions.push(position);
        else this.#byName.set(name, [position]);
      }
    });
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  /** Adds to the pass's values, in the order of the files. */
  apply(pass: Pass): void {
    const named = this.#byName.get(pass.finalName ?? pass.host);
    const others = this.#forEveryHost;
    const positions = named && others.length > 0 ? [...named, ...others].sort((a, b) => a - b) : named ?? others;
    for (const position of positions) this.#applyItem(this.#items[position], pass);
  }

  #applyItem(item: ConfigItem, pass: Pass): void {
    if ("key" in item) return assign(pass.values, item);
    if ("itemsFor" in item) {
      const items = item.itemsFor(this.#matcher.remoteIn(pass), this.#matcher.commandsRun);
      let rules = this.#included.get(items);
      if (!rules) this.#included.set(items, rules = new ConfigRules(items, this.#matcher, this.#wanted));
      pass.wantsFinalPass ||= rules.#wantsFinalPass;
      rules.apply(pass);
    } else if (this.#matcher.matches(item.condition, pass)) {
      for (const inner of item.items) this.#applyItem(inner, pass);
    }
  }
}

function prune(items: readonly ConfigItem[], wanted: (key: keyof Values) => boolean): ConfigItem[] {
  return items.flatMap((item): ConfigItem[] => {
    if ("key" in item) return wanted(item.key) ? [item] : [];
    if ("itemsFor" in item) return [item];
    const { condition } = item;
    const inner = prune(item.items, wanted);
    const always = condition.kind === "host" && condition.patterns.every((pattern) => pattern === "*");
    return always || (inner.length === 0 && !runsCommand(condition)) ? inner : [{ condition, items: inner }];
  });
}
