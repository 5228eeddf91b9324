import { foldTargets } from "../../../targets/fold.ts";
import type { Command } from "../../command.ts";
import { confirmDestruction } from "../../terminal/confirm.ts";
import { toggle, usage } from "../../flag.ts";
import { forEachMachine } from "../../vm/for_each_machine.ts";
import { readNames, requireKnown } from "../../vm/names.ts";
import { openMachines } from "../../vm/open.ts";

const ALL = toggle({ long: "all", help: "Every machine of the data folder" });
const FORCE = toggle({ long: "force", help: "With --all, do not ask" });

export const command: Command = {
  description: "End virtual machines, and delete their disks and snapshots. Their image stays in the cache.",
  operands: { usage: "[NAME...]" },
  flagGroups: [{ title: "Flags", flags: [ALL, FORCE] }],
  examples: ["astu vm down 'web[1-3]'", "astu vm down --all"],
  async run(args, cli) {
    if (args.has(ALL) === args.operands.length > 0) {
      throw usage("vm down takes either names or --all", "Give one or the other. 'astu vm list' lists the machines.");
    }
    const machines = openMachines(cli);
    const known = machines.names();
    const names = args.has(ALL) ? known : readNames(args.operands, "vm down");
    requireKnown(names, known);
    if (args.has(ALL) && names.length > 0) {
      const deed = `delete ${foldTargets(names)}, with every disk and snapshot`;
      await confirmDestruction({ deed, details: { names } }, args.has(FORCE), cli.out);
    }
    const finish = (warn: (message: string) => void) => machines.forgetDeleted(warn, cli.interrupts.drain);
    const perform = (name: string) => machines.down(name, cli.interrupts.drain);
    return await forEachMachine(names, { doing: "removing", outcome: "removed", perform, finish }, cli);
  },
};
