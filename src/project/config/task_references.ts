import { type ConfigValue, didYouMean } from "./value.ts";

/** One task's mention of another, in `depends` or `parallel`. */
export interface Reference {
  readonly to: string;
  readonly item: ConfigValue;
}

/** How many names of a cycle a message shows. */
const SHOWN = 12;

/** Notes a fault at each mention of an unknown task, and at each that closes a cycle. */
export function checkReferences(references: ReadonlyMap<string, readonly Reference[]>): void {
  const done = new Set<string>();
  for (const start of references.keys()) {
    if (done.has(start)) continue;
    const path = [{ name: start, next: 0 }];
    const depths = new Map([[start, 0]]);
    while (path.length > 0) {
      const top = path.at(-1)!;
      const reference = references.get(top.name)![top.next++];
      if (!reference) {
        done.add(top.name);
        depths.delete(top.name);
        path.pop();
        continue;
      }
      const { to, item } = reference;
      const depth = depths.get(to);
      if (!references.has(to)) item.fault(`names "${to}", which is not a task${didYouMean(to, references.keys())}`);
      else if (depth !== undefined) {
        const names = path.slice(depth, depth + SHOWN).map(({ name }) => name);
        item.fault(`makes a cycle: ${[...names, ...path.length > depth + SHOWN ? ["..."] : [], to].join(" -> ")}`);
      } else if (!done.has(to)) depths.set(to, path.push({ name: to, next: 0 }) - 1);
    }
  }
}
