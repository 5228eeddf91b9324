import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { TokenValues } from "../../base/tokens.ts";
import type { TextTemplate } from "../template/text_template.ts";

/** A path on a target, in a form that no program takes for an option and `cd` does not look up in CDPATH. */
export function hostPath(template: TextTemplate, values: TokenValues): string {
  if (/^~[^/]/.test(template.text)) {
    throw new AstuError("USAGE", "a path on a target cannot start with ~user", {
      suggestion: "Write that home's full path. For a name that starts with a tilde, put ./ before it.",
    });
  }
  const path = template.fill(values);
  // Only a ~ that the user wrote means home, and never one from a value.
  const anchored = /^~(?:\/|$)/.test(template.text) || /^(?:\/|\.\.?\/)/.test(path);
  return anchored ? path : `./${path}`;
}

/** A `hostPath` as one word of a wrapped script. `~` is the home of the user who logged in, under sudo too. */
export function pathWord(path: string): string {
  return path.startsWith("~") ? `"$astu_home"${shellQuote(path.slice(1) || "/")}` : shellQuote(path);
}
