import { resolve } from "node:path";
import type { Session } from "../../drivers/driver.ts";
import type { SyncSettings } from "../config/model.ts";
import { gitignoreFilters } from "./gitignore.ts";
import { enterScript, type Invalidated, invalidateScript, readPreparation } from "./prepare.ts";
import { ON_HOST, rsync } from "./rsync.ts";
import type { Change } from "./rsync_output.ts";

export type { Change, Invalidated };
export { pullFrom, type PullRequest, type PullResult } from "./pull.ts";

/** `lock.dir` may be inside `dir`, and to delete the lock would let a second run in. */
const LOCK = "rr.lock/";

export interface SyncRequest {
  /** The local project folder. */
  readonly root: string;
  /** The host's, as configured. */
  readonly dir: string;
  readonly settings: SyncSettings;
  /** Changes nothing, and reports what would change. */
  readonly dryRun?: boolean;
  readonly onChange?: (change: Change) => void;
}

export interface SyncResult {
  readonly changes: readonly Change[];
  readonly invalidated: readonly Invalidated[];
  readonly warnings: readonly string[];
}

/** Makes `dir` on the host a copy of `root`, with one command on the session. */
export async function syncTo(session: Session, request: SyncRequest, signal: AbortSignal): Promise<SyncResult> {
  const { dir, settings, onChange } = request;
  const root = resolve(request.root);
  const dryRun = request.dryRun || settings.flags.some((flag) => /^(--dry-run|-[avzih]*n[avzih]*)$/.test(flag));
  let prepared: Omit<SyncResult, "changes"> = { invalidated: [], warnings: [] };
  const { changes, messages } = await rsync(session, {
    options: ["-az", "--delete", "--force", ...filters(root, settings), ...settings.flags, ...dryRun ? ["-n"] : []],
    source: `${root}/`,
    destination: `${ON_HOST}./`,
    prepare: `${enterScript(dir, dryRun)}\n${invalidateScript(root, settings.invalidations, dryRun)}`,
    check: (answer) => void (prepared = readPreparation(answer, dir)),
    onChange,
  }, signal);
  const vanished = messages.filter((line) => line.startsWith("file has vanished"));
  return { changes, invalidated: prepared.invalidated, warnings: [...prepared.warnings, ...vanished] };
}

function filters(root: string, { preserve, exclude, respectGitignore }: SyncSettings): string[] {
  return [
    // A rule for the folder alone would not shield what is in it, once the project has a folder of that name too.
    ...[...preserve, LOCK].filter(Boolean).map((pattern) => pattern.replace(/^\.\//, "/"))
      .flatMap((pattern) => [`--filter=P ${pattern}`, `--filter=P ${pattern.replace(/\/$/, "")}/**`]),
    ...exclude.map((pattern) => `--exclude=${pattern}`),
    ...(respectGitignore ? gitignoreFilters(root, exclude) : []).map((rule) => `--filter=${rule}`),
  ];
}
