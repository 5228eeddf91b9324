import { unlessSecret } from "../../jobs/set_tokens.ts";
import { readJobVariables } from "../../jobs/target_finder.ts";
import { WHERE_FROM } from "../../resolvers/variables.ts";
import { targetsByNumber } from "../../store/queries/job_targets.ts";
import type { Job } from "../../store/records.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";

/** A variable's value for each of a job's targets, by its number. `from` takes the place of the job's own sources. */
export async function valuesByTarget(
  job: Job,
  name: string,
  from: readonly string[],
  { workspace, store, interrupts }: Cli,
): Promise<Map<number, string | undefined>> {
  const variablesOf = await readJobVariables(workspace, job, interrupts.drain, from.length > 0 ? from : undefined);
  const values = new Map(
    targetsByNumber(store, job, "1").entries().map((
      [number, on],
    ) => [number, unlessSecret(name, variablesOf(on)(name))]),
  );
  if (values.values().some((value) => value !== undefined)) return values;
  throw usage(
    `no target of the job has a variable ${name}`,
    `${WHERE_FROM} Name such a source with --vars-from, as in --vars-from @all.`,
  );
}
