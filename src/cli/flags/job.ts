import { parseSize } from "../../base/bytes.ts";
import { parseDuration } from "../../base/duration.ts";
import type { Action } from "../../engine/action.ts";
import { chooseConcurrency } from "../../engine/concurrency.ts";
import { DEFAULT_MAX_OUTPUT, DEFAULT_TIMEOUT, type JobSettings, type Settle } from "../../engine/settings.ts";
import { type Token, TOKENS } from "../../base/tokens.ts";
import type { Resolved } from "../../targets/target.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { FlagGroup } from "../command.ts";
import { oneOf, wholeNumber } from "../flag.ts";
import { readRollout, RETRIES } from "./rollout.ts";
import { readSettle } from "./settle.ts";

const CONCURRENCY = {
  long: "concurrency",
  value: "N",
  help: "Tasks at once (256; on this machine alone, one for each processor and at least 4)",
  parse: wholeNumber(1),
};
const TIMEOUT = {
  long: "timeout",
  value: "TIME",
  help: "For each task, from its own start (30s); 0 is none",
  parse: parseDuration,
};
const KILL_AFTER = {
  long: "kill-after",
  value: "TIME",
  help: "From SIGTERM to SIGKILL, at a timeout or a kill (5s); 0 is SIGKILL at once",
  parse: parseDuration,
};
const MAX_OUTPUT = {
  long: "max-output",
  value: "SIZE",
  help: "Output kept for each stream of a task (64MiB); 0 is all",
  parse: parseSize,
};
const DEDUPE = {
  long: "dedupe",
  value: "LIST",
  help: "The task's own values that freq looks past in its output (param,host,user,ip), or none",
  parse: (text: string): Token[] => text === "none" ? [] : text.split(",").map((token) => oneOf(token.trim(), TOKENS)),
};

export const PACE_FLAGS: FlagGroup = { title: "Job", flags: [CONCURRENCY, TIMEOUT] };
export const JOB_FLAGS: FlagGroup = { title: "Job", flags: [CONCURRENCY, TIMEOUT, KILL_AFTER, MAX_OUTPUT, DEDUPE] };

export function readJobSettings(
  args: Arguments,
  action: Action,
  targets: readonly Resolved[],
  startsProcesses: boolean,
  { machine, out }: Cli,
  { defaultConcurrency, defaultMaxFailures }: { defaultConcurrency?: number; defaultMaxFailures?: number } = {},
): JobSettings {
  const asked = args.get(CONCURRENCY) ?? defaultConcurrency;
  const { concurrency, lowered } = chooseConcurrency(asked, targets, machine, startsProcesses);
  if (lowered && args.has(CONCURRENCY)) out.warn(`the open-file limit allows only ${concurrency} tasks at once`);
  const settle = readSettle(args);
  return {
    concurrency,
    timeout: args.get(TIMEOUT) ?? action.defaultTimeout ?? defaultTimeout(settle),
    killAfter: args.get(KILL_AFTER),
    maxOutput: args.get(MAX_OUTPUT) ?? DEFAULT_MAX_OUTPUT,
    dedupe: args.get(DEDUPE) ?? TOKENS,
    retries: args.get(RETRIES) ?? 0,
    rollout: { ...readRollout(args, defaultMaxFailures), widening: asked === undefined },
    settle,
  };
}

/** It never cuts a maximum wait short. */
function defaultTimeout(settle: Settle | undefined): number {
  return settle ? settle.maxWait && settle.maxWait + DEFAULT_TIMEOUT : DEFAULT_TIMEOUT;
}
