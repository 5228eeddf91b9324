import type { Action } from "../engine/action.ts";

/** Connects, and keeps the target's reply as stdout. */
export function pingAction(): Action {
  return {
    name: "ping",
    command: "ping",
    fields: ["stdout", "error"],
    stdin: "none",
    options: {},
    portable: true,
    preview: () => "ping",
    async perform({ driver, target, phases, io, signal }) {
      await io.stdout(await driver.ping(target, phases, signal));
      return undefined;
    },
  };
}
