import { AstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { ResolverChain } from "../../resolvers/chain.ts";
import { Locator } from "../../resolvers/locator.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { hostOf, targetUri } from "../../targets/format.ts";
import { dialledHost } from "../../targets/identity.ts";
import { printable } from "../../targets/invalid_target.ts";
import { isSshHost } from "../../targets/target.ts";
import type { GroupDefinition } from "./source.ts";

/** Refuses a group whose definitions lead to different machines. Who logs in, and under what name, may differ. */
export async function refuseDisagreement(
  name: string,
  definitions: readonly GroupDefinition[],
  context: ResolveContext,
): Promise<void> {
  const sets = await Promise.all(definitions.map((definition) => machinesOf(definition, context)));
  if (sets.every((set) => set.symmetricDifference(sets[0]).size === 0)) return;
  const spellings = definitions.map(({ spelling }, at) => `${shellQuote(spelling)} (${plural(sets[at].size, "host")})`);
  throw new AstuError("TARGET_INVALID", `"@${printable(name)}" is ambiguous: its sources give it different hosts`, {
    suggestion: `Write ${printable(spellings.join(" or "))}.`,
  });
}

async function machinesOf({ entries }: GroupDefinition, context: ResolveContext): Promise<Set<string>> {
  const targets = (await new ResolverChain(context).expand(entries)).map(({ item }) => item);
  const locator = new Locator(context);
  await locator.learn(targets);
  return new Set(targets.flatMap((target) => {
    if (!isSshHost(target)) return targetUri(target);
    const way = context.route(hostOf(target), target);
    const chosen = locator.answerFor(target, way)?.chosen;
    return (chosen?.length ? chosen : [dialledHost(target, way)]).map((host) => `${host} ${way.port} ${way.proxy}`);
  }));
}
