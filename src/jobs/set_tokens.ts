import { AstuError } from "../base/error.ts";
import { isSecretVariable } from "../base/redact.ts";
import type { SetToken } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { type SetVariables, WHERE_FROM } from "../resolvers/variables.ts";
import type { JobTarget } from "../store/records.ts";
import { foldTargets } from "../targets/fold.ts";
import { targetLabel } from "../targets/format.ts";

/** The names of the variables that an action uses. */
export function variablesUsedBy({ tokens = [] }: Pick<Action, "tokens">): string[] {
  return [...new Set(tokens.filter((token) => token.startsWith("var.")))].map((token) => token.slice("var.".length));
}

/** Gives each target of a whole set the variables that the action uses, and its place if that is used too. */
export function withSetTokens(
  targets: JobTarget[],
  action: Pick<Action, "tokens">,
  variables: SetVariables | undefined,
): JobTarget[] {
  const names = variablesUsedBy(action);
  const isPlaced = action.tokens?.some((token) => token === "index" || token === "count");
  if (names.length === 0 && !isPlaced) return targets;
  const filled = targets.map((on, at) => {
    const vars: Partial<Record<SetToken, string>> = isPlaced ? { index: `${at + 1}`, count: `${targets.length}` } : {};
    for (const name of names) vars[`var.${name}`] = unlessSecret(name, variables?.of(on.target)(name));
    return { ...on, vars };
  });
  for (const name of names) {
    const lacking = filled.filter(({ vars }) => vars[`var.${name}`] === undefined);
    if (lacking.length === 0) continue;
    const who = lacking.length === targets.length
      ? "no target has a"
      : `${foldTargets(lacking.map(({ target }) => targetLabel(target)))}: there is no`;
    throw new AstuError("USAGE", `${who} value for {var.${name}}`, {
      suggestion: `Check its spelling, or leave out those that lack it with -x. ${WHERE_FROM}`,
    });
  }
  return filled;
}

/** A value, unless it is one that must be neither stored nor shown. */
export function unlessSecret(name: string, value: string | undefined): string | undefined {
  if (value?.includes("\0")) throw new AstuError("USAGE", `the variable ${name} holds a NUL, which no command can`);
  if (value === undefined || !isSecretVariable(name, value)) return value;
  throw new AstuError("USAGE", `the variable ${name} looks like a secret, which would be stored and shown`, {
    suggestion: "Send a secret through stdin or --env, which are kept out of the database and of process lists.",
  });
}
