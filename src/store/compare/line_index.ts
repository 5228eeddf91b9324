import { AstuError } from "../../base/error.ts";
import type { Token } from "../../base/tokens.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { mergedKeys } from "../output/merged_keys.ts";
import type { DistinctValue } from "./distinct_values.ts";
import { textOf } from "./text.ts";

const MOST_LINES = 2_000_000;
const TOKEN = /\{(param|host|user|ip)\}/g;

/** Which tasks hold which lines. A line is entered once for all the tasks that share a body, not once for each. */
export class LineIndex {
  /** Sets of tasks, which the rest refers to by their place. */
  readonly sets: (readonly number[])[] = [];
  readonly everyone: number[] = [];
  readonly unread: number[] = [];
  readonly #ignore: readonly RegExp[];
  readonly #plain = new Map<string, number[]>();
  /** Lines that name their own task: as written, with tokens, and who holds them. */
  readonly #named = { exact: [] as string[], forms: [] as string[], sets: [] as number[] };
  /** The sets that are only part of a body's tasks, and so may overlap with others. */
  readonly #partial = new Set<number>();

  constructor(ignore: readonly RegExp[]) {
    this.#ignore = ignore;
  }

  add(same: readonly DistinctValue[], exact: boolean): void {
    const tasks = same.flatMap((distinct) => distinct.tasks);
    const forms = this.#lines(exact ? same[0].exact() : same[0].form());
    for (const task of tasks) (forms ? this.everyone : this.unread).push(task);
    if (!forms) return;
    const own = exact || same[0].plain ? forms : this.#lines(same[0].exact());
    const aligned = own?.length === forms.length;
    const named = aligned ? [...forms.keys()].filter((at) => forms[at] !== own[at]) : [];
    const whole = this.sets.push(tasks) - 1;
    for (const [at, line] of forms.entries()) if (!aligned || line === own[at]) this.#enter(line, whole);
    if (named.length === 0) return;

    const values = same.map((distinct) => distinct.values());
    const byTokens = new Map<string, { set: number; fill(line: string): string }[]>();
    for (const form of new Set(named.map((at) => forms[at]))) {
      // Most such lines hold only the user, who is the same for every task.
      const tokens = [...new Set(form.match(TOKEN))].sort();
      if (!byTokens.has(tokens.join())) {
        const fills = values.map((given) => (line: string) =>
          line.replace(TOKEN, (token, name: Token) => given[name] ?? token)
        );
        const groups = Map.groupBy(same.keys(), (at) => fills[at](tokens.join("\0")));
        byTokens.set(
          tokens.join(),
          Array.from(groups.values(), (group) => {
            const set = this.sets.push(group.flatMap((at) => same[at].tasks)) - 1;
            this.#partial.add(set);
            return { set, fill: fills[group[0]] };
          }),
        );
      }
      for (const { set, fill } of byTokens.get(tokens.join())!) {
        this.#named.exact.push(fill(form));
        this.#named.forms.push(form);
        this.#named.sets.push(set);
      }
      this.#checkSize();
    }
  }

  /** Each line as it is to be shown, with the sets that hold it. */
  merged(): Map<string, number[]> {
    const { exact, forms, sets } = this.#named;
    // A line that some task holds without naming itself has two forms, and so merges with no other.
    const keys = mergedKeys(exact, forms.map((form, at) => this.#plain.has(exact[at]) ? `\0${exact[at]}` : form));
    for (const group of Map.groupBy(exact.keys(), (at) => keys[at]).values()) {
      const [first] = group;
      const line = group.some((at) => exact[at] !== exact[first]) ? forms[first] : exact[first];
      for (const at of group) this.#enter(line, sets[at]);
    }
    return this.#plain;
  }

  countOf(held: readonly number[]): number {
    if (held.some((set) => this.#partial.has(set))) return new Set(held.flatMap((set) => this.sets[set])).size;
    return held.reduce((sum, set) => sum + this.sets[set].length, 0);
  }

  #lines(output: StoredOutput): string[] | undefined {
    const text = textOf(output, this.#ignore);
    return typeof text !== "string" ? undefined : text === "" ? [] : text.replace(/\n$/, "").split("\n");
  }

  #enter(line: string, set: number): void {
    const held = this.#plain.get(line);
    if (held) return void (held.at(-1) !== set && held.push(set));
    // A slice of a string keeps all of that string alive, and this copy does not.
    this.#plain.set(`${line} `.slice(0, -1), [set]);
    this.#checkSize();
  }

  #checkSize(): void {
    if (this.#plain.size + this.#named.exact.length <= MOST_LINES) return;
    throw new AstuError("LIMIT_EXCEEDED", `the job has more than ${MOST_LINES} different lines`, {
      suggestion: "Mask what always differs with --ignore, or take fewer tasks with -T.",
    });
  }
}
