import type { Project, ProjectTask } from "./model.ts";
import { foldName } from "./value.ts";

/** No file may give a task one of these names. */
export const RESERVED_BY_RR: ReadonlySet<string> = new Set(
  "run exec sync init setup status monitor doctor help version completion update host unlock tasks".split(" "),
);

/** astu's other project commands. rr's files may already have such tasks, which then run as `task:NAME`. */
export const RESERVED_BY_ASTU: ReadonlySet<string> = new Set(["pull", "provision", "task"]);

/** The task that a typed word names, in any letter case, and with or without `task:` before it. */
export function findTask({ tasks }: Pick<Project, "tasks">, word: string): ProjectTask | undefined {
  const name = foldName(word);
  return tasks.get(name) ?? tasks.get(name.replace(/^task:/, ""));
}

/** What to type after `astu project` to run a task. */
export function taskWord(name: string): string {
  return RESERVED_BY_ASTU.has(name) || name.startsWith("-") ? `task:${name}` : name;
}
