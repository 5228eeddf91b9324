import { doctorAction } from "../../actions/doctor.ts";
import { toAstuError } from "../../base/error.ts";
import { errorFrequencies } from "../../store/queries/frequencies.ts";
import { jobTargets } from "../../store/queries/job_targets.ts";
import type { Selection } from "../../store/queries/selection.ts";
import { doctorView, type Finding } from "../../views/doctor.ts";
import { look, LOOK_FLAGS } from "../job/act.ts";
import type { Command } from "../command.ts";
import { checkConnections } from "../doctor/connection_checks.ts";
import { checkDataFolder, checkLimits, failed } from "../doctor/machine_checks.ts";
import { ExitCode } from "../exit_code.ts";
import { namesTargets } from "../flags/targets.ts";

export const command: Command = {
  description:
    "Check the data folder, limits, ssh_config, keys and agent, and with targets each step of a connection " +
    "to them, up to running 'true'. Each finding comes with its fix.",
  flagGroups: LOOK_FLAGS,
  opensStoreItself: true,
  examples: ["astu doctor", "astu doctor -T web07", "astu doctor -f hosts.txt -o json"],
  async run(args, cli) {
    const { checkSsh } = await import("../doctor/ssh_checks.ts");
    const machine = { "data folder": [...checkDataFolder(cli)], limits: [...checkLimits(cli)] };
    let tasks: Selection | undefined;
    let connection: Finding[] = [];
    try {
      tasks = namesTargets(args) ? await look(doctorAction(), args, cli) : undefined;
      if (tasks) connection = [...checkConnections(tasks)];
    } catch (error) {
      // A bad folder or config is a finding. A bad target is a refusal, as for any command.
      if (!/^(CONFIG_|STORE_)/.test(toAstuError(error).code)) throw error;
      connection = [{ ...failed(error), message: `not tried: ${toAstuError(error).message}` }];
    }
    const targets = tasks ? jobTargets(cli.store, { kind: "job", job: tasks.job.id }).targets : [];
    const findings = { ...machine, ...await checkSsh(targets.map(({ target }) => target), args, cli), connection };

    const unreached = tasks && errorFrequencies(tasks).at(0)?.value();
    const first = Object.values(findings).flat().find(({ status }) => status === "fail");
    const other = first && { code: "CONFIG_INVALID" as const, message: first.message, suggestion: first.fix };
    cli.out.show(doctorView(findings), unreached ?? other);
    return unreached ? ExitCode.TaskError : other ? ExitCode.CommandFailed : ExitCode.Ok;
  },
};
