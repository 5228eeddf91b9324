import { formatSize } from "../../../base/bytes.ts";
import { decodeText } from "../../../base/decode_text.ts";
import { AstuError } from "../../../base/error.ts";
import { findJob, listJobs } from "../../../store/queries/jobs.ts";
import { SqlQuery } from "../../../store/sql/sql.ts";
import { SQL_VIEWS } from "../../../store/sql/views.ts";
import { sqlView } from "../../../views/results/sql.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { usage } from "../../flag.ts";
import { JOB } from "../../flags/results.ts";
import { readStdin } from "../../terminal/read_stdin.ts";
import { warnOfShards } from "../../results/warn_of_shards.ts";

const LONGEST_QUERY = 1 << 20;
const ONLY_JOB = { ...JOB, help: "Narrow every view to this job, by the start or end of its ID, or 'last'" };
const VIEWS = Object.entries(SQL_VIEWS).map(([name, { columns }]) => `${name} (${Object.keys(columns).join(", ")})`);

export const command: Command = {
  description: "Run one SELECT, in SQLite's language, on the results of every job. A QUERY of - is read from stdin. " +
    `The views are ${VIEWS.join("; ")}.`,
  operands: { usage: "QUERY" },
  flagGroups: [{ title: "Flags", flags: [ONLY_JOB] }],
  examples: [
    "astu sql 'SELECT host, error FROM tasks WHERE latest AND error NOTNULL'",
    `astu sql -j last "SELECT host FROM outputs WHERE stdout REGEXP '^5\\.1[05]'"`,
    "astu sql 'SELECT phase, max(duration_ms) FROM phases GROUP BY phase'",
    "astu sql -o csv - < query.sql",
  ],
  async run(args, cli) {
    const text = await readQuery(args.operands);
    const only = args.has(ONLY_JOB) ? findJob(cli.store, args.get(ONLY_JOB)) : undefined;
    using query = new SqlQuery(cli.store, text, only);
    for (const job of only ? [only] : listJobs(cli.store).filter(({ imported }) => imported)) {
      warnOfShards(job, cli.out);
    }
    for (const id of query.running) cli.out.hint(`Job ${id} is still running, so its results are not final.`);
    cli.out.show(sqlView(query));
    return ExitCode.Ok;
  },
};

async function readQuery(operands: readonly string[]): Promise<string> {
  if (operands.length === 0) throw usage("no query was given", "Try: astu sql 'SELECT * FROM jobs'");
  // Joining the words would hide a `*` that the shell has turned into the names of files.
  if (operands.length > 1) throw usage(`the query came as ${operands.length} words`, "Put all of it in quotes.");
  if (operands[0] !== "-") return operands[0];
  const bytes = await readStdin(LONGEST_QUERY);
  if (bytes.length <= LONGEST_QUERY) return decodeText(bytes);
  throw new AstuError("LIMIT_EXCEEDED", `the query on stdin is over ${formatSize(LONGEST_QUERY)}`, {
    suggestion: "Check that stdin is the query, and not data.",
  });
}
