import type { Store } from "../store.ts";

/** The identity of the target that was last sent a command of the project in this folder. */
export function lastPlacement({ database }: Store, root: string): string | undefined {
  return database.get<{ identity: string }>(
    `SELECT identity FROM job
       JOIN task ON task.job = job.key AND sent
       JOIN target ON target.job = job.key AND target.number = task.target
     WHERE action IN ('project run', 'project exec', 'project task') AND NOT imported
       AND json_extract(settings, '$.action.root') = ?
     ORDER BY job.key DESC, task.id DESC LIMIT 1`,
    root,
  )?.identity;
}
