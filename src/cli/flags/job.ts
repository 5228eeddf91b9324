import { parseSize } from "../../base/bytes.ts";
import { parseDuration } from "../../base/duration.ts";
import type { FlagGroup } from "../command.ts";
import { choice, toggle, wholeNumber } from "../flag.ts";

export const CONFIRM = {
  long: "confirm",
  value: "N",
  help: "Accept the plan if it has exactly N targets; required without a terminal",
  parse: wholeNumber(0),
};
export const DRY_RUN = toggle({ long: "dry-run", help: "Show the plan and each task's command, and run nothing" });
export const SHOW = choice(
  { long: "show", value: "VIEW", help: "What stdout gets at the end, in place of the table of errors" },
  ["freq", "output", "none"],
);
export const CONCURRENCY = {
  long: "concurrency",
  value: "N",
  help: "Tasks at once (256; on this machine alone, one for each processor and at least 4)",
  parse: wholeNumber(1),
};
export const TIMEOUT = {
  long: "timeout",
  value: "TIME",
  help: "For each task, from its own start (30s); 0 is none",
  parse: parseDuration,
};
export const MAX_OUTPUT = {
  long: "max-output",
  value: "SIZE",
  help: "Output kept for each stream of a task (64MiB); 0 is all",
  parse: parseSize,
};

export const JOB_FLAGS: FlagGroup = { title: "Job", flags: [CONFIRM, DRY_RUN, CONCURRENCY, TIMEOUT, MAX_OUTPUT, SHOW] };
