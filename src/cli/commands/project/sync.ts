import { plainWork } from "../../../project/run/work.ts";
import type { Command } from "../../command.ts";
import { readAndWarn } from "../../project/open.ts";
import { ADOPT, SKIP_LOCK, workflowFlags } from "../../project/run_flags.ts";
import { runWork } from "../../project/run_work.ts";

export const command: Command = {
  description: "Take a free host, and make the project's folder there a copy of this one. It deletes what is not here.",
  flagGroups: workflowFlags(SKIP_LOCK, ADOPT),
  formats: ["text", "json"],
  examples: ["astu project sync --dry-run", "astu project sync --host mini"],
  async run(args, cli) {
    const work = plainWork("sync", undefined, true);
    return await runWork({ project: await readAndWarn(args, cli), work, verb: "sync", words: "sync" }, args, cli);
  },
};
