import { keyTable } from "../../../store/queries/key_table.ts";
import { keyTableView } from "../../../views/results/key_table.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { FILTER_FLAGS, readFilters } from "../../flags/results.ts";
import { warnOfGaps } from "../../results/warn_of_gaps.ts";

export const command: Command = {
  description: "Read each task's stdout as key=value lines or one JSON object, and show a row for each host and a " +
    "column for each key, or for the KEYs named. A task that failed, or said something else, gets a note.",
  operands: { usage: "[KEY]..." },
  flagGroups: [FILTER_FLAGS],
  examples: [
    "astu table ID VERSION_ID    # after 'cat /etc/os-release'",
    "astu table --only 'key.disk_pct>90' -o csv",
  ],
  async run(args, cli) {
    using question = await readFilters(args, cli);
    cli.out.show(keyTableView(keyTable(question.selection, args.operands)));
    warnOfGaps(question.selection, cli.out);
    return ExitCode.Ok;
  },
};
