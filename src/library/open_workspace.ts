import { absolutePath } from "../base/absolute_path.ts";
import { checkOptions } from "../base/check_options.ts";
import { defaultDataDir } from "../base/data_dir.ts";
import { AstuError } from "../base/error.ts";
import { Log, parseLogFilter } from "../base/log.ts";
import { Workspace } from "../jobs/workspace.ts";
import type { Plugin } from "../kinds/plugin/plugin.ts";
import { DataFolder } from "../store/data_folder.ts";
import { ASTU_RULES, SSH_RULES } from "./option_rules.ts";
import type { AstuOptions } from "./options.ts";

const IDLE_MS = 5 * 60_000;

/** Checks a program's options, and opens its data folder. */
export function openWorkspace(options: AstuOptions): Workspace {
  checkOptions(options, ASTU_RULES);
  checkOptions(options.ssh ?? {}, SSH_RULES);
  const env = Deno.env.toObject();
  const { resolvers = {}, drivers = {}, dataDir = env.ASTU_DATA_DIR || defaultDataDir(env), log } = options;
  const twice = Object.keys(drivers).find((scheme) => scheme in resolvers);
  if (twice) {
    const suggestion = "Give the resolver a scheme of its own, and let it yield the driver's targets.";
    throw new AstuError("USAGE", `${twice} has both a resolver and a driver`, { suggestion });
  }
  const workspace = new Workspace({
    env,
    folder: new DataFolder(absolutePath(dataDir)),
    log: log ? new Log(log, parseLogFilter(env.ASTU_LOG || "debug")) : new Log(),
    plugins: new Map([
      ...Object.entries(resolvers).map(([scheme, resolve]): Plugin => ({
        scheme,
        expand: ({ name }, { signal }) => resolve(name, signal),
      })),
      ...Object.entries(drivers).map(([scheme, driver]): Plugin => ({
        scheme,
        open: ({ name }, { signal }) => driver.open(name, signal),
      })),
    ].map((plugin) => [plugin.scheme, plugin])),
  });
  workspace.store();
  workspace.holdConnections({ idleMs: IDLE_MS });
  return workspace;
}
