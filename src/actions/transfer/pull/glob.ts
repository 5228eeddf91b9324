import { AstuError } from "../../../base/error.ts";
import { singleQuote } from "../../../base/shell/shell_quote.ts";
import type { TokenValues } from "../../../base/tokens.ts";
import { hostPath } from "../../shell/host_path.ts";
import type { TextTemplate } from "../../template/text_template.ts";

/** A pattern of paths on a target. */
export interface Glob {
  /** The `hostPath` of the last folder before any wildcard. */
  readonly folder: string;
  /** The rest, as a shell word in which nothing but the wildcards has a meaning. */
  readonly word: string;
}

/** Nothing where there is no wildcard. A backslash makes the next character plain, and so is all of a token's value. */
export function readGlob(template: TextTemplate, values: TokenValues): Glob | undefined {
  const plain = Object.entries(values).map(([token, value]) => [token, value?.replace(/[\\*?[\]!^-]/g, "\\$&")]);
  const parts = hostPath(template, Object.fromEntries(plain)).split("/");
  if (!parts.some((part) => /[*?[\\]/.test(part))) return undefined;
  const wild = parts.findIndex((part) => /[*?[]/.test(part.replace(/\\./gs, "")));
  const rest = parts.splice(wild < 0 ? parts.findLastIndex(Boolean) : wild);
  if (rest.includes("..")) {
    throw new AstuError("USAGE", "a pattern cannot have .. after a wildcard", { suggestion: "Write it without." });
  }
  const word = rest.join("/").replace(/\\(.)|(\[\^)|[^\w*?[\]!:./-]/gsu, (text, escaped?: string, not?: string) => {
    return not ? "[!" : singleQuote(escaped ?? text);
  });
  return { folder: `${parts.join("/").replace(/\\(.)/gs, "$1")}/`, word: `./${word}` };
}
