import { formatSize, parseSize } from "../../base/bytes.ts";
import { formatDuration, parseDuration } from "../../base/time/duration.ts";
import { type Token, TOKENS } from "../../base/tokens.ts";
import { DEFAULT_CONCURRENCY, FEWEST_LOCAL } from "../../engine/concurrency.ts";
import { DEFAULT_KILL_AFTER, DEFAULT_MAX_OUTPUT, DEFAULT_TIMEOUT } from "../../engine/settings.ts";
import { parseJobName } from "../../store/job_name.ts";
import { type FlagGroup, oneOf, wholeNumber } from "../flag.ts";
import { placed } from "./place.ts";

export const JOB_NAME = placed("name", {
  long: "name",
  value: "NAME",
  help: "Name the job; the name works wherever its ID does",
  parse: parseJobName,
});
export const CONCURRENCY = placed("pace.concurrency", {
  long: "concurrency",
  setting: "value",
  value: "N",
  help: "Tasks at once",
  default: `${DEFAULT_CONCURRENCY}; on this machine alone, one for each processor and at least ${FEWEST_LOCAL}`,
  parse: wholeNumber(1),
});
export const TIMEOUT = placed("pace.timeout", {
  long: "timeout",
  setting: "value",
  settingYieldsTo: ["detach"],
  value: "TIME",
  help: "For each task, from its own start; 0 is none",
  default: formatDuration(DEFAULT_TIMEOUT),
  parse: parseDuration,
});
const KILL_AFTER = placed("pace.killAfter", {
  long: "kill-after",
  setting: "value",
  value: "TIME",
  help: "From SIGTERM to SIGKILL, at a timeout or a kill; 0 is SIGKILL at once",
  default: formatDuration(DEFAULT_KILL_AFTER),
  parse: parseDuration,
});
const MAX_OUTPUT = placed("pace.maxOutput", {
  long: "max-output",
  setting: "value",
  value: "SIZE",
  help: "Output kept for each stream of a task; 0 is all",
  default: formatSize(DEFAULT_MAX_OUTPUT),
  parse: parseSize,
});
const DEDUPE = placed("pace.dedupe", {
  long: "dedupe",
  setting: "value",
  value: "LIST",
  help: "The task's own values that freq looks past in its output, or none",
  default: TOKENS.join(),
  parse: (text: string): Token[] => text === "none" ? [] : text.split(",").map((token) => oneOf(token.trim(), TOKENS)),
});

export const PACE_FLAGS: FlagGroup = { title: "Job", flags: [CONCURRENCY, TIMEOUT] };
export const JOB_FLAGS: FlagGroup = {
  title: "Job",
  flags: [JOB_NAME, CONCURRENCY, TIMEOUT, KILL_AFTER, MAX_OUTPUT, DEDUPE],
};
