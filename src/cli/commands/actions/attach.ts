import type { Command } from "../../command.ts";
import { JOBS_OWN } from "../../flags/detach.ts";
import { JOB_OPERAND, WATCH_FLAGS, watchToEnd } from "../../job/watch.ts";

export const command: Command = {
  description: "Follow a job, with its progress and its lines as they come, and exit as its run would. " +
    "It collects a detached job, and starts the tasks that were waiting their turn. Ctrl-C only stops watching.",
  operands: JOB_OPERAND,
  flagGroups: WATCH_FLAGS,
  defaults: JOBS_OWN,
  examples: ["astu attach", "astu attach reindex"],
  run: (args, cli) => watchToEnd(true, args, cli),
};
