import { restoreAction } from "../actions/restore.ts";
import { AstuError } from "../base/error.ts";
import { Log, type LogFilter } from "../base/log.ts";
import { driverFor } from "../drivers/by_kind.ts";
import type { JobSettings } from "../engine/settings.ts";
import type { Port } from "../engine/threads/messages.ts";
import { serveTasks } from "../engine/threads/serve.ts";
import { identityOf } from "../targets/identity.ts";
import { sshConfigFor, type SshSettings } from "../drivers/ssh_settings.ts";

/** All that a worker needs to run a job's tasks, as plain data. */
export interface WorkerSetUp {
  readonly action: string;
  readonly options: unknown;
  readonly settings: JobSettings;
  readonly ssh: SshSettings;
  readonly env: Readonly<Record<string, string>>;
  readonly sandboxed: boolean;
  readonly logFilter: LogFilter;
}

export function serveAsWorker(port: Port): void {
  serveTasks<WorkerSetUp>(port, async ({ action, options, settings, ssh, env, sandboxed, logFilter }, borrowed) => {
    const sshConfig = sshConfigFor(ssh, env);
    const route = sshConfig.route.bind(sshConfig);
    const log = new Log(borrowed.writeLog, logFilter);
    return {
      action: await restoreAction(action, options),
      settings,
      driver: await driverFor([{ kind: "ssh", host: "" }], {
        sshConfig,
        transport: ssh.transport,
        secrets: borrowed.secrets,
        sandboxed,
        log,
      }),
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
