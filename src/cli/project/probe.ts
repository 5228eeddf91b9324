import { AstuError } from "../../base/error.ts";
import type { Project } from "../../project/config/model.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { type FlagGroup, toggle } from "../flag.ts";
import { INVENTORY } from "../flags/inventory.ts";
import { PLUGIN } from "../flags/targets.ts";
import { LOGIN_FLAGS, PROBE_TIMEOUT } from "./flags.ts";
import { openProject } from "./open.ts";
import { visitHosts } from "./visit.ts";

const SKIP_PROBE = toggle({ long: "skip-probe", help: "Save without trying the connection" });

export const PROBE_FLAGS: readonly FlagGroup[] = [
  { title: "Connection", flags: [SKIP_PROBE, PROBE_TIMEOUT, INVENTORY, PLUGIN] },
  ...LOGIN_FLAGS,
];

/**
 * Logs in through every alias of a project that is not saved yet. It throws unless `each` entry, or `any`, answers at
 * one alias or member. The others that are down get a warning.
 */
export async function probeHosts(project: Project, needs: "each" | "any", args: Arguments, cli: Cli): Promise<void> {
  if (args.has(SKIP_PROBE)) return;
  try {
    const opened = await openProject(args, cli, { project });
    const visits = await visitHosts(opened, { name: "probe", per: "alias", work: () => Promise.resolve() }, args, cli);
    const up = new Set(visits.filter(({ error }) => !error).map(({ host }) => host.entry));
    const down = visits.flatMap(({ host, alias, error }) =>
      error ? [{ ...error, entry: host.entry, message: `cannot log in to ${alias.name}: ${error.message}` }] : []
    );
    const fatal = down.find(({ entry }) => needs === "each" ? !up.has(entry) : up.size === 0);
    for (const one of down) if (one !== fatal) cli.out.warn(one.message);
    if (fatal) throw new AstuError(fatal.code, fatal.message, { suggestion: fatal.suggestion });
  } catch (error) {
    if (!(error instanceof AstuError) || error.code === "CANCELED" || error.code === "USAGE") throw error;
    const next = "Nothing was saved. To save without trying the connection, pass --skip-probe.";
    throw new AstuError(error.code, error.message, { suggestion: [error.suggestion ?? [], next].flat().join("\n") });
  }
}
