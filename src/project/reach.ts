import { formatDuration } from "../base/time/duration.ts";
import { AstuError, toAstuError } from "../base/error.ts";
import type { Phases, Session } from "../drivers/driver.ts";
import type { TaskContext } from "../engine/action.ts";
import { Deadline } from "../engine/deadline.ts";
import type { Alias, Host } from "./host.ts";

export interface Reached {
  readonly session: Session;
  readonly alias: Alias;
}

/** Logs in by the first alias that works, and places the task there. The caller disposes of the session. */
export async function reach(host: Host, probeTimeoutMs: number, task: TaskContext): Promise<Reached> {
  const errors: AstuError[] = [];
  for (const alias of host.aliases) {
    if (errors.length > 0) task.endPhase({ status: "failed", error: errors.at(-1) });
    task.place(alias.on);
    try {
      return { session: await probe(alias, probeTimeoutMs, task), alias };
    } catch (error) {
      task.signal.throwIfAborted();
      errors.push(toAstuError(error));
    }
  }
  if (errors.length === 1) throw errors[0];
  // A host that answered and refused says more than one that was silent.
  const { code, message, suggestion } = errors.find(({ code }) => /AUTH|HOST_KEY/.test(code)) ?? errors[0];
  const each = errors.map((error, index) => `${host.aliases[index].name}: ${error.message}`);
  throw new AstuError(code, message, { suggestion: [...each, suggestion ?? []].flat().join("\n") });
}

/** The probe timeout ends where the log-in begins: a host that has got so far is up. */
async function probe({ on: { target } }: Alias, timeoutMs: number, task: TaskContext): Promise<Session> {
  if (target.kind === "dns") {
    throw new AstuError("HOST_NOT_FOUND", "name does not resolve", {
      suggestion: `Check the spelling of ${target.name}, or give it a HostName in ssh_config.`,
    });
  }
  const late = new AbortController();
  using deadline = new Deadline(timeoutMs, () =>
    late.abort(
      new AstuError("SSH_TIMEOUT", `no answer within ${formatDuration(timeoutMs)}`, {
        suggestion: "If the host is only slow, allow more time with --probe-timeout.",
      }),
    ));
  const phases: Phases = {
    enter(phase) {
      if (phase === "auth") deadline[Symbol.dispose]();
      task.phases.enter(phase);
    },
    queue: (turn) => deadline.pausedFor(task.phases.queue(turn)),
  };
  return await task.driver.open(target, phases, AbortSignal.any([task.signal, late.signal]));
}
