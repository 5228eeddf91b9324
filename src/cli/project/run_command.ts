import { joinForRecord } from "../../base/redact.ts";
import { plainWork } from "../../project/run/work.ts";
import { isPlainlyTarget } from "../../targets/plainly_target.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import { readAndWarn } from "./open.ts";
import { runWork } from "./run_work.ts";

/** Runs the operands as a command. `run` syncs first, and `exec` does not. */
export async function runCommand(verb: "run" | "exec", args: Arguments, cli: Cli): Promise<ExitCode> {
  const command = args.operands.join(" ");
  if (command.trim() === "") throw usage(`project ${verb} needs a command`, `Try: astu project ${verb} 'make test'`);
  if (isPlainlyTarget(command.trim().split(/\s/)[0])) {
    throw usage(
      "the command starts with what looks like a target",
      `A project chooses among its own hosts: astu project ${verb} --host NAME COMMAND`,
    );
  }
  const work = plainWork(verb, command, verb === "run");
  const words = `${verb} ${joinForRecord(args.operands)}`;
  return await runWork({ project: await readAndWarn(args, cli), work, verb, words }, args, cli);
}
