import { choices } from "../../inventory/pick.ts";
import { checkBudget } from "../../resolvers/budget.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { askProgram } from "../../resolvers/sources/ask_program.ts";
import { parseAuthority } from "../../targets/authority.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { expandRange, parseRange } from "../../targets/range.ts";
import { slurm, type SlurmTarget } from "./kind.ts";

/** A query becomes its nodes, by their `NodeHostname`, with what sinfo says of each as variables. */
export async function expandSlurm(target: SlurmTarget, context: ResolveContext, entry: Entry): Promise<Entry[]> {
  const { partition, state, job } = target;
  const [rows, inState, inJobs] = await Promise.all([
    ask(["sinfo", "--Node", "--format=%N %n %R %T %f"], context),
    state && ask(["sinfo", "--Node", "--format=%N", `--states=${state.join()}`], context),
    job && Promise.all(job.map((id) => nodesOfJob(id, context))),
  ]);
  context.knownNames.push(() => rows.map(([, host]) => host));
  const partitions = new Set(rows.map((row) => row[2]));
  const unknown = partition?.find((name) => !partitions.has(name));
  if (unknown) {
    throw invalidTarget(unknown, "is no Slurm partition with nodes", choices(unknown, partitions, "partitions"));
  }

  const filters = [inState, inJobs].filter((lists) => lists !== undefined).map((lists) => new Set(lists.flat()));
  const entries: Entry[] = [];
  // sinfo lists a node once for each of its partitions.
  for (const [node, own] of Map.groupBy(rows, ([node]) => node)) {
    const within = own.map((row) => row[2]);
    if (!filters.every((nodes) => nodes.has(node)) || partition?.every((name) => !within.includes(name))) continue;
    const [, host, , now, features] = own[0];
    const values = new Map([["node", node], ["partition", within.join()], ["state", now.replace(/\W+$/, "")]]);
    if (features !== "(null)") values.set("features", features);
    const item = parseAuthority(host, "dns", context.login);
    entries.push({ item, origin: entry.origin, parent: entry, vars: (name) => values.get(name) });
  }
  if (entries.length === 0) context.warn(`${slurm.format(target)} has no nodes`);
  return entries;
}

/** A job that has ended still lists its nodes, which by now are another's. */
async function nodesOfJob(id: string, context: ResolveContext): Promise<string[]> {
  const rows = await ask(["squeue", "--states=all", "--format=%T %N", `--jobs=${id}`], context);
  const holding = rows.filter(([state, nodes]) =>
    nodes && /^(RUNNING|SUSPENDED|STOPPED|CO(MPLET|NFIGUR)ING)$/.test(state)
  );
  if (holding.length === 0) {
    const state = rows.length > 0 ? rows[0][0].toLowerCase() : "not known";
    throw invalidTarget(`slurm:?job=${id}`, `holds no nodes: the job is ${state}`, "squeue lists the running jobs.");
  }
  return holding.flatMap(([, nodes]) => nodes.split(/,(?![^[]*\])/)).flatMap((pattern) => {
    const range = parseRange(pattern);
    checkBudget(range.size, context.maxTargets);
    return expandRange(range);
  });
}

async function ask(argv: readonly string[], { env = {}, signal }: ResolveContext): Promise<string[][]> {
  // These are a person's own filters and formats, which would hide nodes.
  const plain = Object.fromEntries(Object.entries(env).filter(([name]) => !/^S(INFO|QUEUE)_/.test(name)));
  const suggestion = "slurm: asks sinfo and squeue. Check the filters, and that both work here.";
  const text = await askProgram([...argv, "--all", "--noheader"], { name: argv[0], env: plain, signal, suggestion });
  return text.split("\n").filter(Boolean).map((line) => line.trim().split(" "));
}
