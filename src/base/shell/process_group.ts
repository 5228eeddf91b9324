import { within } from "../time/awake_clock.ts";
import { sleep } from "../time/timer.ts";

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 800];

export type EndSignal = "TERM" | "KILL";

/** The processes of one command, wherever they run. Neither call rejects, but each waits as long as the target does. */
export interface ProcessGroup {
  /** Whether the signal was sent, or nobody was left to take it. */
  signal(name: EndSignal): Promise<boolean>;
  /** Whether any of them is seen to be running. */
  isAlive(): Promise<boolean>;
}

/** The time that a command has to tidy up, between SIGTERM and SIGKILL. */
export interface Grace {
  readonly milliseconds: number;
  readonly cutShort?: AbortSignal;
}

export interface EndOptions {
  /** Without one, SIGKILL comes at once. */
  readonly grace?: Grace;
  /** How long the target has to answer each signal. */
  readonly patienceMs: number;
  /** Settles once the command has exited and its output is closed. */
  readonly closed: Promise<unknown>;
}

/** Ends a command and its children. Gives whether they were seen to end. */
export async function endGroup(group: ProcessGroup, { grace, patienceMs, closed }: EndOptions): Promise<boolean> {
  let outlivedOutput = false;
  const emptied = async (over: AbortSignal): Promise<boolean> => {
    await closed;
    for (let pause = FIRST_PAUSE_MS; !over.aborted; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      if (!(outlivedOutput = await group.isAlive())) return true;
      await sleep(pause, over);
    }
    return false;
  };
  if (grace?.milliseconds) {
    const sent = await within(patienceMs, () => group.signal("TERM"), grace.cutShort);
    if (sent !== false && await within(grace.milliseconds, emptied, grace.cutShort)) return true;
  }
  return await within(patienceMs, async () => {
    const sent = await group.signal("KILL");
    await closed;
    return sent || !outlivedOutput;
  }) ?? false;
}
