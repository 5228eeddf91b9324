import { doctorAction } from "../../../actions/doctor.ts";
import type { Failure } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import { errorFrequencies } from "../../../store/queries/frequencies.ts";
import { selectResults } from "../../../store/queries/tasks.ts";
import { checkView } from "../../../views/inventory.ts";
import { look, LOOK_FLAGS } from "../../job/act.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { TARGET } from "../../flags/targets.ts";

const MOST_SUGGESTIONS = 5;

export const command: Command = {
  description: "Log in to each of the inventory's hosts and run 'true'. It changes nothing, and asks no confirmation.",
  flagGroups: LOOK_FLAGS,
  defaults: new Map([[TARGET, "with no target flag, the whole inventory"]]),
  examples: ["astu inventory check", "astu inventory check --tag core -x oak", "astu hosts check -T @web -o json"],
  async run(args, cli) {
    const { out } = cli;
    const selection = await look({ ...doctorAction(), command: "inventory check" }, args, cli, "@all");
    const tasks = [...selectResults(selection)];
    const errors = errorFrequencies(selection).map((row) => row.value());
    const passed = tasks.filter(({ status }) => status === "complete").length;
    const all = plural(tasks.length, "host");
    const cause = errors.at(0) ?? {
      code: "COMMAND_FAILED" as const,
      suggestion: `Check the account's shell. 'astu output -j ${selection.job.id}' shows what it said.`,
    };
    const failure: Failure = { ...cause, message: `${tasks.length - passed} of ${all} failed the check` };
    out.show(checkView(selection.job.id, tasks), passed < tasks.length ? failure : undefined);
    out.say(`${passed} of ${all} ok\n`);
    for (const { message, suggestion } of errors.slice(0, MOST_SUGGESTIONS)) {
      if (suggestion) out.hint(`${message}: ${suggestion}`);
    }
    return errors.length > 0 ? ExitCode.TaskError : passed < tasks.length ? ExitCode.CommandFailed : ExitCode.Ok;
  },
};
