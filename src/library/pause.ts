import { abortable } from "../base/time/abortable.ts";
import type { Controls } from "../jobs/planned_job.ts";
import type { PaceOptions } from "./options.ts";
import { publicTarget } from "./public_target.ts";
import { StoredJob } from "./stored_job.ts";

/** Asks a program between waves. If its callback throws, the rollout stops, and the error waits for the job to close. */
export class Pause {
  readonly mayGoOn: Controls["mayGoOn"];
  #thrown?: { readonly error: unknown };

  constructor(ask: PaceOptions["pause"], job: () => StoredJob, halt: AbortSignal) {
    this.mayGoOn = ask && (async (waves) => {
      try {
        const last = StoredJob.tasksOf(job(), waves.last.map(({ id }) => id));
        const next = waves.next.map(({ id, on, param = null }) => ({ id, target: publicTarget(on.target), param }));
        return await abortable(Promise.resolve(ask({ last, next })), halt) === true;
      } catch (error) {
        if (!halt.aborted) this.#thrown = { error };
        return false;
      }
    });
  }

  rethrow(): void {
    if (this.#thrown) throw this.#thrown.error;
  }
}
