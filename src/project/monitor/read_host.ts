import { formatDuration } from "../../base/time/duration.ts";
import { AstuError } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import { Deadline } from "../../engine/deadline.ts";
import type { Project } from "../config/model.ts";
import { askSh } from "../tools/ask.ts";
import type { Reading } from "./host_state.ts";
import { lockState } from "./lock_state.ts";
import { readSample, sampleScript, type Ticks } from "./sample.ts";

/** Takes one sample, and looks at the lock, within the monitor's timeout. */
export async function sampleHost(
  session: Session,
  { monitor: { timeoutMs }, lock }: Project,
  before: Ticks | undefined,
  signal: AbortSignal,
): Promise<Omit<Reading, "alias">> {
  const late = new AbortController();
  using _deadline = new Deadline(timeoutMs, () =>
    late.abort(
      new AstuError("TIMEOUT", `no sample within ${formatDuration(timeoutMs)}`, {
        suggestion: "If the host is only slow, raise monitor.timeout.",
      }),
    ));
  const either = AbortSignal.any([signal, late.signal]);
  const lines = await askSh(session, sampleScript(before === undefined), either);
  const sample = readSample(lines, before);
  if (sample.system === undefined) {
    throw new AstuError("COMMAND_FAILED", "the host gave no sample", {
      suggestion: "The account must be able to run uname, and read the system's figures.",
    });
  }
  return { sample, lock: await lockState(session, lock, either) };
}
