import { exists } from "../../base/files.ts";
import { type HolderParts, serveJob } from "../../drivers/kept/serve_job.ts";
import { removeFile } from "../../store/data_folder.ts";
import type { Workspace } from "../workspace.ts";

const SWEEP_MS = 1000;
/** Its first job may still be on its way. */
const SWEEPS_UNUSED = 3;

/**
 * Holds a workspace's connections for whichever astu comes to this socket, until it has nothing left to hold or the
 * socket is removed. It returns at once if another process does so already.
 */
export async function holdAt(path: string, workspace: Workspace, stop: AbortSignal): Promise<void> {
  using lock = Deno.openSync(`${path}.lock`, { create: true, write: true, mode: 0o600 });
  if (!lock.tryLockSync(true)) return;
  workspace.holdConnections();
  const holding = workspace.holding!;
  const { shelf } = holding;
  const holder: HolderParts = {
    sandboxed: workspace.settings.sandboxed ?? false,
    list: () => ({ pid: Deno.pid, connections: shelf.list() }),
    drop: ({ labels }) => shelf.closeWhere(({ label }) => labels?.includes(label!) ?? true),
    hold({ ssh, keepMs, concurrency }, secrets) {
      const entered = holding.enter(concurrency);
      return {
        ...holding.heldFor({ ssh, secrets: {} }, secrets),
        // Each job brings its own secrets, and its own count of tries with them.
        scope: JSON.stringify(ssh),
        keepMs: ({ controlPersistMs }) => keepMs ?? (controlPersistMs || undefined),
        [Symbol.dispose]: () => entered[Symbol.dispose](),
      };
    },
  };

  removeFile(path);
  const listener = Deno.listen({ transport: "unix", path });
  Deno.chmodSync(path, 0o600);
  let [callers, unused] = [0, 0];
  const sweeper = setInterval(() => {
    shelf.closeWhere(({ idleMs, keepMs = 0 }) => idleMs >= keepMs);
    holding.closeUnusedJumpHosts();
    unused = callers > 0 || shelf.list().length > 0 ? 0 : unused + 1;
    if (unused < SWEEPS_UNUSED && !stop.aborted && (callers > 0 || exists(path))) return;
    clearInterval(sweeper);
    removeFile(path);
    listener.close();
  }, SWEEP_MS);
  for await (const socket of listener) {
    callers++;
    serveJob(socket, holder).finally(() => callers--);
  }
}
