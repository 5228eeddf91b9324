import { type EndedBy, ENDINGS } from "../records.ts";
import type { Selection } from "./selection.ts";
import type { TaskStatus } from "../task_status.ts";

/** How a job stands. */
export interface Tally extends Readonly<Record<TaskStatus | EndedBy, number>> {
  /** Tasks that ended in an error, rather than with an exit code. */
  readonly errors: number;
  /** Failed tasks whose command was never sent. */
  readonly unreached: number;
  /** Tasks whose output the limit cut, and by how many bytes in all. */
  readonly truncated: number;
  readonly cutBytes: number;
}

export function tally(selection: Selection): Tally {
  const count = (condition: string, name: string): string => `count(*) FILTER (WHERE ${condition}) AS "${name}"`;
  const statuses = ["pending", "running", "complete", "failed", "canceled", "lost"];
  const cut = (stream: string): string => `coalesce((SELECT cut FROM body WHERE id = ${stream}), 0)`;
  return selection.database.get<Tally>(
    `SELECT ${statuses.map((status) => count(`status = '${status}'`, status)).join()},
       ${ENDINGS.map((why) => count(`ended_by = '${why}'`, why)).join()},
       ${count("error NOTNULL", "errors")}, ${count("status = 'failed' AND NOT sent", "unreached")},
       ${count("cut > 0", "truncated")}, total(cut) AS cutBytes
     FROM (SELECT status, ended_by, error, sent, ${cut("stdout")} + ${cut("stderr")} AS cut
           FROM task WHERE ${selection.where()})`,
  )!;
}
