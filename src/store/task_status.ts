export const STATUSES = ["pending", "running", "complete", "failed", "canceled", "lost"] as const;
export type TaskStatus = typeof STATUSES[number];
export type FinalStatus = Exclude<TaskStatus, "pending" | "running">;

/** The legal changes of a task's status. Those back to `pending` are a resume, or a detached task never sent. */
const CHANGES: Readonly<Record<TaskStatus, readonly TaskStatus[]>> = {
  pending: ["running", "canceled", "lost"],
  running: ["pending", "complete", "failed", "canceled", "lost"],
  complete: [],
  failed: ["pending"],
  canceled: ["pending"],
  lost: ["pending"],
};

/** The start of an `UPDATE` that changes a status, and that passes over each task for which the change is not legal. */
export function changeStatus(to: TaskStatus, assignments: readonly string[] = []): string {
  const from = STATUSES.filter((status) => CHANGES[status].includes(to)).map((status) => `'${status}'`);
  return `UPDATE task SET ${[`status = '${to}'`, ...assignments].join(", ")} WHERE status IN (${from.join(", ")})`;
}
