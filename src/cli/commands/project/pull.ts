import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { plainWork } from "../../../project/run/work.ts";
import type { Command } from "../../command.ts";
import { usage } from "../../flag.ts";
import { readAndWarn } from "../../project/open.ts";
import { PULL_DEST, workflowFlags } from "../../project/run_flags.ts";
import { runWork } from "../../project/run_work.ts";

export const command: Command = {
  description:
    "Copy files from the project's folder on the host that last ran it, else the first that answers. It takes no lock.",
  operands: { usage: "PATTERN..." },
  flagGroups: workflowFlags(PULL_DEST),
  formats: ["text", "json"],
  examples: ["astu project pull coverage.xml", "astu project pull --host mini --pull-dest out 'dist/*.whl'"],
  async run(args, cli) {
    const { operands } = args;
    if (operands.length === 0) throw usage("project pull needs a pattern", "Try: astu project pull 'dist/*.whl'");
    const work = { ...plainWork("pull", undefined, false), pull: operands.map((src) => ({ src })) };
    const words = ["pull", ...operands.map(shellQuote)].join(" ");
    return await runWork({ project: await readAndWarn(args, cli), work, verb: "pull", words }, args, cli);
  },
};
