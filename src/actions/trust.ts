import type { Action, TaskContext } from "../engine/action.ts";

/** Reads each host's key without logging in, and keeps what `inspect` says of it as stdout. */
export function trustAction(inspect: (task: TaskContext) => Promise<string>): Action {
  return {
    name: "trust",
    command: "trust",
    fields: ["stdout", "error"],
    stdin: "none",
    options: {},
    preview: () => "trust",
    async perform(task) {
      await task.io.stdout(new TextEncoder().encode(`${await inspect(task)}\n`));
      return undefined;
    },
  };
}
