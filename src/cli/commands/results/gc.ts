import { nowMicros } from "../../../base/time/clock.ts";
import { parseDuration } from "../../../base/time/duration.ts";
import { collectGarbage } from "../../../store/space/gc.ts";
import { gcView } from "../../../views/gc.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { type Flag, toggle, usage } from "../../flag.ts";

const BEFORE: Flag<number> = {
  long: "before",
  value: "AGE",
  help: "Delete jobs of this age or older, as 30d or 12h",
  parse(text) {
    const age = parseDuration(text);
    if (age === 0 || /[a-z]/i.test(text)) return age;
    throw usage(`"${text}" has no unit`, `Write ${text.trim()}d for days, or ${text.trim()}s for seconds.`);
  },
};
const DRY_RUN = toggle({ long: "dry-run", help: "Say what would go, and delete nothing" });

export const command: Command = {
  description: "Delete old jobs, with their outputs, spools and logs, and give the space back. A running job stays.",
  flagGroups: [{ title: "Flags", flags: [BEFORE, DRY_RUN] }],
  examples: ["astu gc --before 30d", "astu gc --before '2 weeks' --dry-run"],
  async run(args, cli) {
    const { store, out, runId, interrupts } = cli;
    const age = args.get(BEFORE);
    if (age === undefined) throw usage("gc needs --before", "Say how old a job must be, as in: astu gc --before 30d");
    const dryRun = args.has(DRY_RUN);
    // On a full disk a commit may have no journal on disk, so a signal must wait for the end of the step.
    using _signals = cli.listenForInterrupts();
    const collection = { cutoff: nowMicros() - age * 1000, dryRun, runId, signal: interrupts.drain };
    const collected = await collectGarbage(store, collection);
    out.show(gcView(collected, dryRun));
    if (collected.lingers) {
      out.warn(
        "another process is still reading what was deleted; run gc again when it has ended, to erase the last copy",
      );
    }
    return ExitCode.Ok;
  },
};
