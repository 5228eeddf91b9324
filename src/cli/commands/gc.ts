import { nowMicros } from "../../base/clock.ts";
import { parseDuration } from "../../base/duration.ts";
import { collectGarbage } from "../../store/gc.ts";
import { gcView } from "../../views/gc.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { toggle, usage } from "../flag.ts";

const BEFORE = { long: "before", value: "AGE", help: "Delete jobs of this age or older", parse: parseDuration };
const DRY_RUN = toggle({ long: "dry-run", help: "Say what would go, and delete nothing" });

export const command: Command = {
  description: "Delete old jobs, with their outputs, spools and logs, and give the space back. A running job stays.",
  flagGroups: [{ title: "Flags", flags: [BEFORE, DRY_RUN] }],
  examples: ["astu gc --before 30d", "astu gc --before '2 weeks' --dry-run"],
  async run(args, { store, out, runId }) {
    const age = args.get(BEFORE);
    if (age === undefined) throw usage("gc needs --before", "Say how old a job must be, as in: astu gc --before 30d");
    const dryRun = args.has(DRY_RUN);
    out.show(gcView(await collectGarbage(store, { cutoff: nowMicros() - age * 1000, dryRun, runId }), dryRun));
    return ExitCode.Ok;
  },
};
