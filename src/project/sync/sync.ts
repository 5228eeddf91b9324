import { resolve } from "node:path";
import { AstuError } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import type { SyncSettings } from "../config/model.ts";
import { SyncFilters } from "./filters.ts";
import { keepFiles, markScript, surveyFolder } from "./host_folder.ts";
import { isSameOwner, type Owner } from "./owner.ts";
import { enterScript, type Invalidated, invalidateScript, readPreparation } from "./prepare.ts";
import { ON_HOST, rsync } from "./rsync.ts";
import { type Change, plainPath } from "./rsync_output.ts";

export type { Change, Invalidated };
export { pullFrom, type PullRequest, type PullResult } from "./pull.ts";

/** By checksum, as an edit can keep both a file's size and the second of its time. */
const OPTIONS = ["-azc", "--delete", "--force"];
/** How many paths a message lists. */
const SHOWN = 20;

export interface SyncRequest {
  /** The local project folder. */
  readonly root: string;
  /** The host's, as configured. */
  readonly dir: string;
  readonly settings: SyncSettings;
  readonly owner: Owner;
  /** More paths to leave alone on both sides. */
  readonly ignored?: ReadonlySet<string>;
  /** Files to send though they match .gitignore. */
  readonly tracked?: readonly string[];
  /** Told where the files of an unmarked folder are kept, before any is replaced. */
  readonly onKept?: (message: string) => void;
  /** Takes `dir` for this project, whatever is in it. */
  readonly adopt?: boolean;
  /** Changes nothing, and reports what would change. */
  readonly dryRun?: boolean;
  readonly onChange?: (change: Change) => void;
}

export interface SyncResult {
  readonly changes: readonly Change[];
  readonly invalidated: readonly Invalidated[];
  readonly warnings: readonly string[];
}

/** What one run of rsync did, with the paths that it took for new. */
type Pass = SyncResult & { readonly created: readonly string[] };

/** Makes `dir` on the host a copy of `root`. It refuses to delete in a folder that is not the project's. */
export async function syncTo(session: Session, request: SyncRequest, signal: AbortSignal): Promise<SyncResult> {
  const { dir, settings, owner } = request;
  const root = resolve(request.root);
  const dryRun = request.dryRun || settings.flags.some((flag) => /^(--dry-run|-[avzih]*n[avzih]*)$/.test(flag));
  const filters = new SyncFilters(root, settings, request.ignored, request.tracked);
  const folder = await surveyFolder(session, { dir, dryRun }, filters.paths, signal);
  const { options, warnings } = filters.options(folder);
  const isOwn = folder.owner !== undefined && isSameOwner(folder.owner, owner);

  const pass = async (dryRun: boolean, onChange?: SyncRequest["onChange"]): Promise<Pass> => {
    const marks = !dryRun && (!isOwn || folder.owner?.repository !== owner.repository);
    let prepared: Omit<SyncResult, "changes"> = { invalidated: [], warnings: [] };
    const { changes, created, messages } = await rsync(session, {
      options: [...OPTIONS, ...options, ...settings.flags, ...dryRun ? ["-n"] : []],
      source: `${root}/`,
      destination: `${ON_HOST}./`,
      prepare: [
        enterScript(dir, dryRun),
        marks ? markScript(owner) : "",
        invalidateScript(root, settings.invalidations, dryRun),
      ].join("\n"),
      check: (answer) => void (prepared = readPreparation(answer, dir)),
      onChange,
    }, signal);
    const vanished = messages.filter((line) => line.startsWith("file has vanished"));
    return { ...prepared, changes, created, warnings: [...warnings, ...prepared.warnings, ...vanished] };
  };

  if (!isOwn && !folder.empty && !request.adopt) {
    const { changes, created, invalidated } = await pass(true);
    const isAnothers = folder.owner !== undefined;
    // rsync does not report what it removes to make way for an entry of another type.
    const { entries: replaced } = await surveyFolder(session, { dir, dryRun }, created, signal);
    const isNew = new Set(created);
    const lost = changes.filter(({ kind, path }) => kind === "deleted" || isAnothers && !isNew.has(plainPath(path)));
    const paths = [...invalidated.map(({ dir }) => dir), ...lost.map(({ path }) => path), ...replaced.keys()];
    if (paths.length > 0) throw notOwn(dir, isAnothers, [...new Set(paths)]);
    const overwritten = changes.filter(({ path }) => !path.endsWith("/") && !isNew.has(plainPath(path)))
      .map(({ path }) => path);
    if (overwritten.length > 0 && !dryRun) {
      const kept = await keepFiles(session, dir, overwritten.map(plainPath), signal);
      request.onKept?.(`the first sync to "${dir}" replaces ${listed(overwritten)}. What was there is kept in ${kept}`);
    }
  }
  return await pass(dryRun, request.onChange);
}

function listed(paths: readonly string[]): string {
  return paths.slice(0, SHOWN).join(", ") + (paths.length > SHOWN ? ` and ${paths.length - SHOWN} more` : "");
}

function notOwn(dir: string, isAnothers: boolean, paths: readonly string[]): AstuError {
  const why = isAnothers
    ? "is another project's folder, and a sync would delete or replace"
    : "is not marked as this project's folder, and a sync would delete";
  return new AstuError("CONFIRM_REQUIRED", `"${dir}" ${why} ${listed(paths)}`, {
    suggestion: "Give the project a dir of its own. If these may go, pass --adopt once, with --host.\n" +
      "'astu project sync --adopt --dry-run' lists every change.",
  });
}
