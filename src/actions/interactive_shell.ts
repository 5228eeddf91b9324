import { AstuError } from "../base/error.ts";
import type { Terminal } from "../drivers/driver.ts";
import type { Action } from "../engine/action.ts";

/** Joins a person's terminal to a shell. Its bytes go past the task's streams, so that nothing stores or logs them. */
export function shellAction(terminal: Terminal): Action {
  return {
    name: "shell",
    command: "shell",
    fields: ["exitcode", "error"],
    stdin: "none",
    options: {},
    interactive: true,
    defaultTimeout: 0,
    preview: () => "an interactive shell",
    async perform({ driver, target, phases, io, signal }) {
      await using session = await driver.open(target, phases, signal);
      if (!session.shell) {
        throw new AstuError("USAGE", "this kind of target has no interactive shell", { suggestion: "Use astu run." });
      }
      phases.enter("exec");
      return await session.shell(terminal, io.willSend, signal);
    },
  };
}
