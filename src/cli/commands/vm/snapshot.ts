import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { foldTargets } from "../../../targets/fold.ts";
import { DEFAULT_SNAPSHOT } from "../../../vm/options.ts";
import type { Command } from "../../command.ts";
import { confirmDestruction } from "../../terminal/confirm.ts";
import { toggle } from "../../flag.ts";
import { SNAPSHOT_NAME } from "../../vm/flags.ts";
import { forEachMachine } from "../../vm/for_each_machine.ts";
import { readNames, requireKnown } from "../../vm/names.ts";
import { openMachines } from "../../vm/open.ts";

const FORCE = toggle({ long: "force", help: "Replace a snapshot of the same name, and do not ask" });

export const command: Command = {
  description: "Save the disk and memory of running machines, for 'astu vm restore' to go back to. It asks before " +
    "it replaces a snapshot of the same name.",
  operands: { usage: "NAME..." },
  flagGroups: [{ title: "Flags", flags: [SNAPSHOT_NAME, FORCE] }],
  examples: ["astu vm snapshot 'web[1-3]'", "astu vm snapshot db --name before-upgrade"],
  async run(args, cli) {
    const names = readNames(args.operands, "vm snapshot");
    const snapshot = args.get(SNAPSHOT_NAME) ?? DEFAULT_SNAPSHOT;
    const machines = openMachines(cli);
    requireKnown(names, machines.names());
    const all = await machines.list();
    const stopped = all.filter(({ name, running }) => names.includes(name) && !running).map(({ name }) => name);
    if (stopped.length > 0) {
      throw new AstuError("VM_NOT_RUNNING", `cannot save ${foldTargets(stopped)}: not running`, {
        suggestion: `No machine was touched. First run: astu vm up ${shellQuote(foldTargets(stopped))}`,
        details: { names: stopped },
      });
    }
    const having = all.filter(({ name, snapshots }) => names.includes(name) && snapshots.includes(snapshot))
      .map(({ name }) => name);
    if (having.length > 0) {
      const deed = `replace the snapshot "${snapshot}" of ${foldTargets(having)}`;
      const otherwise = "To keep it, choose another --name.";
      await confirmDestruction({ deed, otherwise, details: { names: having } }, args.has(FORCE), cli.out);
    }
    const perform = (name: string) => machines.snapshot(name, snapshot, cli.interrupts);
    return await forEachMachine(names, { doing: "saving", outcome: "saved", snapshot, perform }, cli);
  },
};
