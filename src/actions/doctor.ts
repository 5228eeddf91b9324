import type { Action } from "../engine/action.ts";

/** Takes each step of a connection, up to a command that does nothing. */
export function doctorAction(): Action {
  return {
    name: "doctor",
    command: "doctor",
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: "none",
    options: {},
    preview: () => "true",
    async perform({ driver, target, phases, io, signal }) {
      await using session = await driver.open(target, phases, signal);
      phases.enter("exec");
      return await session.exec("true", io, signal);
    },
  };
}
