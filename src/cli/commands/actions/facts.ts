import { FACTS_SCRIPT } from "../../../actions/facts_script.ts";
import { errorFrequencies } from "../../../store/queries/frequencies.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { keyTable } from "../../../store/queries/key_table.ts";
import { Selection } from "../../../store/queries/selection.ts";
import { snapshot, type Store } from "../../../store/store.ts";
import { keyTableView } from "../../../views/results/key_table.ts";
import type { Command } from "../../command.ts";
import { ACTION_FLAGS, prepare } from "../../job/act.ts";
import { launch } from "../../job/launch.ts";
import type { OwnReport } from "../../job/report.ts";

const MOST_HINTS = 5;
const FACTS = { name: "run", command: "astu facts", words: ["sh", "-c", FACTS_SCRIPT], literal: true } as const;

export const command: Command = {
  description: "Ask each target for its system, kernel, processors, memory, root disk, uptime and load, and show a " +
    "row for each. It is an ordinary job, which 'astu table' shows again.",
  flagGroups: ACTION_FLAGS,
  examples: ["astu facts -T @web", "astu run -T 'job:last?key.disk_pct>90' 'du -xsh /var/*'   # after it"],
  run: (args, cli) =>
    launch(
      async () => {
        const proposal = await prepare(FACTS, args, cli);
        return typeof proposal === "number"
          ? proposal
          : { ...proposal, ownReport: () => factsReport(cli.store, proposal.job.id) };
      },
      args,
      cli,
    ),
};

function factsReport(store: Store, jobId: string): OwnReport {
  const job = findJob(store, jobId);
  using _moment = snapshot(store);
  const selection = new Selection(store, job);
  const errors = errorFrequencies(selection).slice(0, MOST_HINTS).map((row) => row.value());
  return {
    view: keyTableView(keyTable(selection)),
    hints: errors.flatMap(({ message, suggestion }) => suggestion ? [`${message}: ${suggestion}`] : []),
    suggestion: "See 'astu output --status failed'.",
  };
}
