import type { Action } from "../engine/action.ts";

export interface RunOptions {
  readonly command: string;
}

/** Runs a command through each target's shell. */
export function runAction(options: RunOptions): Action {
  const { command } = options;
  return {
    name: "run",
    command,
    fields: ["stdout", "stderr", "exitcode", "error"],
    options,
    preview: () => command,
    async perform({ driver, target, phases, io, signal }) {
      await using session = await driver.open(target, phases, signal);
      phases.enter("exec");
      return await session.exec(command, io, signal);
    },
  };
}
