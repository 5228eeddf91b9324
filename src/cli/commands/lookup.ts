import { plural } from "../../base/plural.ts";
import { TargetGraph } from "../../targets/graph.ts";
import { isUnresolved, kindOf } from "../../targets/kind_of.ts";
import { GRAPH_STYLES, lookupView } from "../../views/lookup.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { findTargets } from "../job/find_targets.ts";
import { choice, toggle } from "../flag.ts";
import { readRequest } from "../flags/request.ts";
import { TARGET_FLAGS } from "../flags/targets.ts";

const SHORT = toggle({ long: "short", help: "Print short forms; the default when spelled 'resolve'" });
const FOLD = toggle({ long: "fold", help: "Print the names on one folded line, as plans do" });
const GRAPH = choice({ long: "graph", value: "STYLE", help: "Print which target produced which" }, GRAPH_STYLES);

export const command: Command = {
  description: "Print the set that targets expand to, one canonical URI a line. It touches none of them.",
  flagGroups: [TARGET_FLAGS, { title: "Flags", flags: [SHORT, FOLD, GRAPH] }],
  examples: [
    "astu lookup -T 'web[01-04]' -x web03",
    "astu resolve -T 10.0.8.0/30",
    "astu lookup -f hosts.csv --fold",
    "astu lookup -f hosts.txt --graph dot | dot -Tsvg > hosts.svg",
  ],
  async run(args, cli) {
    const { out } = cli;
    args.atMostOne(FOLD, GRAPH);
    const style = args.get(GRAPH);
    const graph = style && { style, of: new TargetGraph() };
    const { targets } = await findTargets(readRequest(args), cli, { graph: graph?.of, listOnly: true });
    const short = args.has(SHORT) || args.spelling === "resolve";
    const unresolved = targets.reduce((count, target) => count + Number(isUnresolved(target)), 0);
    out.show(
      lookupView(targets, { short, fold: args.has(FOLD), graph }),
      unresolved === 0 ? undefined : {
        code: "HOST_NOT_FOUND",
        message: `${plural(unresolved, "name")} did not resolve`,
        suggestion: targets.map((target) => kindOf(target).missing?.(target)).find(Boolean),
      },
    );
    return unresolved === 0 ? ExitCode.Ok : ExitCode.TaskError;
  },
};
