import { parseExpressions } from "../../src/targets/expression.ts";
import type { Target } from "../../src/targets/target.ts";
import { targetsOf } from "../../src/targets/term.ts";

/** The targets that a list of terms spells, with nothing resolved. */
export function expand(text: string): Target[] {
  return parseExpressions(text).flatMap((item) => {
    if (item.kind === "operation") throw new Error("operators need the resolvers");
    return item.kind === "range" ? targetsOf(item) : [item];
  });
}

/** What ClusterShell makes of an expression. */
export async function nodeset(expression: string): Promise<string[]> {
  const { success, stdout, stderr } = await new Deno.Command("nodeset", { args: ["-e", expression] }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).split(/\s+/).filter(Boolean).sort();
}
