import { TOKENS } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { DEFAULT_MAX_OUTPUT, DEFAULT_SETTLE, DEFAULT_TIMEOUT, type JobSettings } from "../engine/settings.ts";
import type { Pace } from "./request.ts";

/** A pace with every default filled in. `concurrency` is what this machine can bear of the one that it asks for. */
export function settingsOf(pace: Pace, action: Action, concurrency: number): JobSettings {
  const { maxOutput = DEFAULT_MAX_OUTPUT, dedupe = TOKENS, retries = 0, killAfter, rollout } = pace;
  const settle = pace.settle && { ...DEFAULT_SETTLE, ...pace.settle };
  // The default never cuts a maximum wait short.
  const usual = settle ? settle.maxWait && settle.maxWait + DEFAULT_TIMEOUT : DEFAULT_TIMEOUT;
  return {
    concurrency,
    timeout: pace.timeout ?? (pace.detach ? 0 : action.defaultTimeout ?? usual),
    killAfter,
    maxOutput,
    dedupe,
    retries,
    okExit: pace.okExit,
    rollout: { widening: pace.concurrency === undefined, ...rollout },
    settle,
    detach: pace.detach && { bounded: pace.concurrency !== undefined || action.stdin === "param", ...pace.detach },
  };
}
