import type { Action } from "../engine/action.ts";
import type { TokenValues } from "../base/tokens.ts";
import { Template } from "./template/template.ts";

export interface RunOptions {
  readonly command: string;
  /** Leaves tokens such as `{host}` as they are. */
  readonly literal: boolean;
}

/** Runs a command through each target's shell. */
export function runAction(options: RunOptions): Action {
  const { command, literal } = options;
  const template = literal ? undefined : new Template(command);
  const fill = (values: TokenValues): string => template?.fill(values) ?? command;
  return {
    name: "run",
    command,
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: template?.uses("param") ? "param" : "pipe",
    options,
    preview: fill,
    async perform({ driver, target, values, phases, io, signal }) {
      await using session = await driver.open(target, phases, signal);
      phases.enter("exec");
      return await session.exec(fill(values), io, signal);
    },
  };
}
