import { AstuError } from "../../../base/error.ts";
import { foldTargets } from "../../../targets/fold.ts";
import { DEFAULT_SNAPSHOT } from "../../../vm/options.ts";
import type { Command } from "../../command.ts";
import { SNAPSHOT_NAME } from "../../vm/flags.ts";
import { forEachMachine } from "../../vm/for_each_machine.ts";
import { forgetUpdate } from "../../vm/forget_update.ts";
import { readNames, requireKnown } from "../../vm/names.ts";
import { openMachines } from "../../vm/open.ts";

export const command: Command = {
  description: "Put machines back as they were at 'astu vm snapshot', and start those that have stopped. All that " +
    "they did since is lost. The snapshot stays.",
  operands: { usage: "NAME..." },
  flagGroups: [{ title: "Flags", flags: [SNAPSHOT_NAME] }],
  examples: ["astu vm restore 'web[1-3]'", "astu vm restore db --name before-upgrade"],
  async run(args, cli) {
    const names = readNames(args.operands, "vm restore");
    const snapshot = args.get(SNAPSHOT_NAME) ?? DEFAULT_SNAPSHOT;
    const machines = openMachines(cli);
    requireKnown(names, machines.names());
    const all = await machines.list();
    const lacking = all.filter(({ name, snapshots }) => names.includes(name) && !snapshots.includes(snapshot));
    if (lacking.length > 0) {
      const who = lacking.map(({ name }) => name);
      const others = [...new Set(lacking.flatMap(({ snapshots }) => snapshots))];
      const next = others.length > 0
        ? `With --name, choose from ${others.join(", ")}.`
        : "'astu vm snapshot' makes one.";
      throw new AstuError("SNAPSHOT_NOT_FOUND", `there is no snapshot "${snapshot}" of ${foldTargets(who)}`, {
        suggestion: `${next} No machine was touched.`,
        details: { names: who },
      });
    }
    const perform = async (name: string, warn: (message: string) => void): Promise<void> => {
      await machines.restore(name, snapshot, warn, cli.interrupts);
      forgetUpdate(name, cli);
    };
    return await forEachMachine(names, { doing: "restoring", outcome: "restored", snapshot, perform }, cli);
  },
};
