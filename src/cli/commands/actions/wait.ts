import type { Command } from "../../command.ts";
import { JOBS_OWN } from "../../flags/detach.ts";
import { JOB_OPERAND, WATCH_FLAGS, watchToEnd } from "../../job/watch.ts";

export const command: Command = {
  description: "Wait for a job's end, and exit as its run would. " +
    "It collects a detached job, and starts the tasks that were waiting their turn. Ctrl-C only stops waiting.",
  operands: JOB_OPERAND,
  flagGroups: WATCH_FLAGS,
  defaults: JOBS_OWN,
  examples: ["astu wait reindex", "astu wait reindex --show freq --reconnect-for 1h"],
  run: (args, cli) => watchToEnd(false, args, cli),
};
