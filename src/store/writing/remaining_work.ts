import type { Database } from "../database.ts";

/** Whether `astu resume` takes up the jobs of this action. */
export function isResumable(action: string): boolean {
  return !/^(updates|project) |^shell$/.test(action);
}

/** Whether some kind of resume could run a task of the job. */
export function leavesWork(database: Database, key: number): boolean {
  const sql = "SELECT 1 FROM task WHERE job = ? AND status <> 'complete'";
  return database.get(sql, key) !== undefined;
}
