import type { AstuError } from "../../base/error.ts";
import type { JobTarget } from "../../store/records.ts";
import type { Spool } from "../spool.ts";
import type { JobContext } from "../task_run.ts";
import type { Purpose } from "./visit.ts";

/** What this process is to do with a detached job. */
export interface Attendance {
  readonly jobId: string;
  readonly purpose: Purpose;
  /** How long to go on trying a target that is lost, in place of what the purpose suggests. */
  readonly reconnectFor?: number;
  /** The targets that no longer lead where they did. */
  readonly refusals?: ReadonlyMap<JobTarget, AstuError>;
}

/** What the detached tasks of one job share in one process. */
export class DetachedJob {
  readonly attendance: Attendance;
  readonly context: JobContext;
  readonly spool?: Spool;
  /** How many tasks are being followed now. */
  following = 0;
  readonly #waiting: (() => void)[] = [];
  #freeTurns: number;

  constructor(attendance: Attendance, context: JobContext, spool: Spool | undefined) {
    this.attendance = attendance;
    this.context = context;
    this.spool = spool;
    this.#freeTurns = context.settings.concurrency;
  }

  /** All tasks are followed at once, and the job's concurrency bounds how many are logging in. */
  async turnToConnect(): Promise<DisposableStack> {
    if (this.#freeTurns-- <= 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const turn = new DisposableStack();
    turn.defer(() => {
      this.#freeTurns++;
      this.#waiting.shift()?.();
    });
    return turn;
  }
}
