import { posix } from "node:path";
import { parseDuration } from "../../base/time/duration.ts";
import { type Flag, type FlagGroup, notEmpty, toggle, usage, wholeNumber } from "../flag.ts";
import { JOB_NAME } from "../flags/job.ts";
import { EVENTS } from "../flags/launch.ts";
import { NO_STDIN } from "../flags/stdin.ts";
import { PROJECT_FLAGS } from "./flags.ts";

export const LOCAL = toggle({ long: "local", help: "Run on this machine, with no lock and no sync" });
export const REHEARSE = toggle({ long: "dry-run", help: "Show what would be done, and change nothing" });
export const PULL = {
  long: "pull",
  value: "PATTERN",
  help: "Bring these files back afterwards, after a failure too; repeatable",
  parse: notEmpty,
};
export const PULL_DEST = {
  long: "pull-dest",
  value: "DIR",
  help: "Where pulled files go, unless the task says",
  default: "the current folder",
  parse: notEmpty,
};
export const ADOPT = toggle({
  long: "adopt",
  help: "Make the host's dir this project's, though the sync deletes what is there",
});
export const SKIP_LOCK = toggle({ long: "skip-lock", help: "Take the first host that answers, locked or not" });
export const SKIP_REQUIREMENTS = toggle({ long: "skip-requirements", help: "Do not check for the required tools" });
export const SKIP_DEPS = toggle({ long: "skip-deps", help: "Run the task without its dependencies" });
export const FROM = { long: "from", value: "TASK", help: "Start at this dependency", parse: notEmpty };
export const STOP_SUBTASKS = toggle({
  long: "fail-fast",
  help: "Stop every subtask and dependency once one has failed",
});
export const MAX_PARALLEL = {
  long: "max-parallel",
  value: "N",
  help: "The most subtasks at once; 0 is no limit",
  parse: wholeNumber(0),
};
export const STREAM = toggle({ long: "stream", help: "Show subtasks' lines as they arrive, each behind its name" });
export const NO_LOGS = toggle({ long: "no-logs", help: "Write no file for each subtask; 'astu output' still has it" });
export const TASK_TIMEOUT = {
  long: "timeout",
  value: "TIME",
  help: "For each task, from its own start; 0 is none",
  default: "the task's own",
  parse: parseDuration,
};
export const CWD = {
  long: "cwd",
  value: "DIR",
  help: "Run in this folder, given from the project's root",
  parse(text: string): string {
    const folder = posix.normalize(notEmpty(text));
    if (!/^(\/|(~|\.\.)(\/|$))/.test(folder)) return folder;
    throw usage(`"${text}" is not a folder inside the project`, "Give it from the project's root, as in --cwd web.");
  },
};

export const COMMAND_FLAGS: readonly Flag[] = [
  LOCAL,
  CWD,
  TASK_TIMEOUT,
  PULL,
  PULL_DEST,
  SKIP_LOCK,
  SKIP_REQUIREMENTS,
  NO_STDIN,
];
export const TASK_FLAGS: readonly Flag[] = [SKIP_DEPS, FROM, STOP_SUBTASKS, MAX_PARALLEL, STREAM, NO_LOGS];

/** A workflow command's own flags, with those that all of them have. */
export function workflowFlags(...own: Flag[]): FlagGroup[] {
  return [{ title: "Flags", flags: [...own, JOB_NAME, REHEARSE, EVENTS] }, ...PROJECT_FLAGS];
}
