import { makeAction } from "../actions/table.ts";
import { AstuError } from "../base/error.ts";
import { Log, type LogFilter } from "../base/log.ts";
import type { Port } from "../engine/threads/messages.ts";
import { serveTasks } from "../engine/threads/serve.ts";
import { DataFolder } from "../store/data_folder.ts";
import { identityOf } from "../targets/format.ts";
import { openDriver } from "./open_driver.ts";
import type { StoredRequest } from "./request.ts";
import { TargetFinder } from "./target_finder.ts";
import { Workspace } from "./workspace.ts";

/** All that a worker needs to run a job's tasks, as plain data. */
export interface WorkerSetUp {
  readonly request: StoredRequest;
  readonly env: Readonly<Record<string, string>>;
  readonly dataDir: string;
  readonly sandboxed?: boolean;
  readonly logFilter: LogFilter;
}

export function serveAsWorker(port: Port): void {
  serveTasks<WorkerSetUp>(port, async ({ request, env, dataDir, sandboxed, logFilter }, { writeLog, secrets }) => {
    const log = new Log(writeLog, logFilter);
    const workspace = new Workspace({ env, folder: new DataFolder(dataDir), log, sandboxed });
    const { sshConfig, route } = new TargetFinder(workspace, request);
    return {
      action: await makeAction(request.action),
      settings: request.pace,
      driver: await openDriver(workspace, request, [{ kind: "ssh", host: "" }], sshConfig, secrets),
      // This thread has read ssh_config for itself, and later than the plan did.
      check({ target, identity }) {
        if (identityOf(target, route) === identity) return;
        throw new AstuError("CONFIG_INVALID", "ssh_config has changed since the plan was made", {
          suggestion: "Check it, then run 'astu resume --include-unreached'.",
        });
      },
    };
  });
}
