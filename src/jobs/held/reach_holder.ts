import type { Secrets } from "../../base/secrets.ts";
import { within } from "../../base/time/awake_clock.ts";
import { sleep } from "../../base/time/timer.ts";
import { KeptDriver } from "../../drivers/kept/kept_driver.ts";
import { isLastingPath } from "../../drivers/ssh/settings.ts";
import { heldLabel } from "../../ssh/client/held/held.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import { hostOf, identityOf } from "../../targets/format.ts";
import { isSshHost, type Resolved, type SshHost } from "../../targets/target.ts";
import type { StoredRequest } from "../request.ts";
import type { HolderPlace, Workspace } from "../workspace.ts";

const [START_MS, ANSWER_MS, BETWEEN_TRIES_MS] = [5000, 3000, 20];

/**
 * The driver for the hosts whose connections are to be kept, or have been. Nothing where there are none, or where no
 * holder can be had: the job then connects by itself.
 */
export async function reachHolder(
  { settings: { holder, env, workers, log } }: Workspace,
  { access: { ssh, keepMs }, pace }: StoredRequest,
  targets: readonly Resolved[],
  config: SshConfig,
  secrets: Secrets,
): Promise<KeptDriver | undefined> {
  const isPipe = ssh.file !== undefined && ssh.file !== "none" && !isLastingPath(ssh.file);
  if (!holder || !workers || ssh.transport === "openssh" || isPipe || config.hasSearchedDomains) return undefined;
  const hosts = targets.filter(isSshHost);
  const isWanted = (host: SshHost): boolean =>
    Boolean(keepMs ?? (config.mayPersist && config.settings(hostOf(host), host).controlPersistMs));
  const socket = await connect(holder, hosts.some(isWanted));
  if (!socket) return undefined;

  let labels = new Set<string | undefined>();
  const isKept = (host: SshHost): boolean => isWanted(host) || labels.has(heldLabel(config.route(hostOf(host), host)));
  const driver = new KeptDriver(socket, {
    secrets,
    writeLog: workers.writeLog,
    identityIfKept: (host) => isKept(host) ? identityOf(host, config.route.bind(config)) : undefined,
  });
  const listed = await within(ANSWER_MS, () => driver.link.call("list", null).catch(() => undefined));
  labels = new Set(listed?.connections.map(({ label }) => label));
  const job = { ssh, env, keepMs, concurrency: pace.concurrency, logFilter: [...workers.logFilter] };
  // What it refuses, such as a key that cannot be read, the job's own client will refuse too.
  if (listed && hosts.some(isKept) && await driver.link.call("begin", job).then(() => true, () => false)) {
    log.write("info", `connections are kept by process ${listed.pid}`);
    return driver;
  }
  driver.link[Symbol.dispose]();
}

async function connect(holder: HolderPlace, mayStart: boolean): Promise<Deno.Conn | undefined> {
  const path = await holder.socket(mayStart);
  const attempt = async () =>
    path === undefined ? undefined : await Deno.connect({ transport: "unix", path }).catch(() => undefined);
  const socket = await attempt();
  if (socket || !mayStart || path === undefined) return socket;
  holder.start();
  return await within(START_MS, async (over) => {
    for (; !over.aborted; await sleep(BETWEEN_TRIES_MS)) {
      const late = await attempt();
      if (late) return late;
    }
  });
}
