import { trustAction } from "../../actions/trust.ts";
import { plural } from "../../base/plural.ts";
import { errorFrequencies } from "../../store/queries/frequencies.ts";
import { selectResults } from "../../store/queries/tasks.ts";
import { tableText } from "../../views/formats/table.ts";
import { hostKeyTable, trustView } from "../../views/trust.ts";
import { look, LOOK_FLAGS } from "../job/act.ts";
import type { Command } from "../command.ts";
import { confirm } from "../terminal/confirm.ts";
import { ExitCode } from "../exit_code.ts";
import { toggle, usage } from "../flag.ts";
import { CONFIRM, CONFIRM_MAX } from "../flags/launch.ts";
import { readRequest } from "../flags/request.ts";
import { sshConfigFor } from "../../drivers/ssh/settings.ts";
import { namesTargets } from "../flags/targets.ts";

const DRY_RUN = toggle({ long: "dry-run", help: "Show the fingerprints, and record nothing" });

export const command: Command = {
  description: "Show the fingerprints of the hosts that known_hosts does not list, and record them once you confirm. " +
    "It logs in to none of them, and never replaces a key that has changed.",
  flagGroups: [{ title: "Confirming", flags: [CONFIRM, CONFIRM_MAX, DRY_RUN] }, ...LOOK_FLAGS],
  examples: ["astu trust -T 'web[01-40]'", "astu trust -T 'job:last?sent=false' && astu resume --include-unreached"],
  async run(args, cli) {
    const { out } = cli;
    if (!namesTargets(args)) throw usage("trust needs hosts", "Name them with -T or -f.");
    const { KeySurvey } = await import("../job/key_survey.ts");
    using survey = new KeySurvey(sshConfigFor(readRequest(args).access.ssh, cli.env), cli);
    const selection = await look(trustAction((task) => survey.inspect(task)), args, cli);
    const { job } = selection;
    const rows = () => Array.from(selectResults(selection), (task) => survey.rowOf(task, selection.targetOf(task.id)));

    const unknown = rows().filter(({ status }) => status === "unknown");
    if (unknown.length > 0 && !args.has(DRY_RUN)) {
      out.stderr.writeAll(
        tableText({ ...hostKeyTable(unknown), title: "Compare these with what the hosts' owners say" }, out.stderr),
      );
      await confirm(job.targetCount, args, out, `record ${plural(unknown.length, "new key")} for`);
      survey.recordUnknown();
    }

    const errors = errorFrequencies(selection).map((row) => row.value());
    out.show(trustView(job.id, rows()), errors.at(0));
    for (const { message, suggestion } of errors) if (suggestion) out.hint(`${message}: ${suggestion}`);
    return errors.length > 0 ? ExitCode.TaskError : ExitCode.Ok;
  },
};
