import type { Arguments } from "../arguments.ts";
import { choice, type FlagGroup, toggle, usage, wholeNumber } from "../flag.ts";
import type { Output } from "../terminal/output.ts";

export const CONFIRM = {
  long: "confirm",
  value: "N",
  help: "Accept the plan if it has exactly N targets; required without a terminal",
  parse: wholeNumber(0),
};
export const CONFIRM_MAX = {
  long: "confirm-max",
  value: "N",
  help: "Accept the plan if it has up to N targets",
  parse: wholeNumber(1),
};
export const DRY_RUN = toggle({ long: "dry-run", help: "Show the plan and each task's command, and run nothing" });
export const LIVE = toggle({ long: "live", help: "Stream lines as they arrive, each behind its target's name" });
export const EVENTS = toggle({ long: "events", help: "Write a JSON line to stderr as each phase starts and ends" });
export const SHOW = choice(
  { long: "show", value: "VIEW", help: "What stdout gets at the end, in place of the table of errors" },
  ["freq", "output", "none"],
);

export const THREADS = {
  long: "threads",
  setting: "value" as const,
  value: "N",
  help: "Worker threads for SSH sessions",
  default: "they start when a large job is waiting for astu",
  parse: wholeNumber(0, 64),
};

/** The flags that are about this one run, and that a resume therefore takes anew. */
export const LAUNCH_FLAGS: FlagGroup = {
  title: "Confirming and watching",
  flags: [CONFIRM, CONFIRM_MAX, DRY_RUN, LIVE, EVENTS, SHOW, THREADS],
};

export function checkLaunchFlags(args: Arguments, { format }: Output): void {
  if (args.has(LIVE) && (format === "json" || format === "csv")) {
    throw usage(`--live cannot be used with -o ${format}`, "Use -o jsonl, which streams one object a line.");
  }
}
