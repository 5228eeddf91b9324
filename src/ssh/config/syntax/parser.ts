import { ifReadable } from "../../../base/files.ts";
import { AstuError } from "../../../base/error.ts";
import { nearest } from "../../../base/nearest.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { matchesList } from "../../../base/pattern.ts";
import { readText } from "../../read_text.ts";
import { type Condition, readHostCondition, readMatch, runsCommand } from "./condition.ts";
import { glob } from "./glob.ts";
import { type ConfigItem, HostInclude } from "./host_include.ts";
import { invalidLine } from "./origin.ts";
import { HARMLESS_KEYWORDS } from "./other_keywords.ts";
import { KEYWORDS, readSetting } from "./setting.ts";
import { type Line, splitLine } from "./split_line.ts";
import { expandPath, hasHostTokens, type LocalAccount, type Remote, tokensFor } from "./tokens.ts";
import type { Setting } from "../values.ts";

const DEEPEST_INCLUDE = 16;

/** Reads ssh_config files, and the files that they include. */
export class ConfigParser {
  /** Whether any line so far has a token that depends on the host. */
  sawHostTokens = false;
  readonly #account: LocalAccount;
  readonly #ignoredKeywords: string[] = [];
  #sawCommand = false;

  constructor(account: LocalAccount) {
    this.#account = account;
  }

  /** Gives nothing if there is no such file. A relative `Include` starts from `includeFolder`. */
  parse(file: string, includeFolder: string, depth = 0): ConfigItem[] | undefined {
    const text = readText(file, file);
    if (text === undefined) return undefined;
    const top: ConfigItem[] = [];
    let items = top;
    for (const [index, lineText] of text.split(/\r\n?|\n/).entries()) {
      const line = splitLine(lineText, { file, line: index + 1 });
      if (!line || !this.#concernsUs(line)) continue;
      if (!line.words[0]) throw invalidLine(line, `${line.keyword} has no value`);
      switch (line.keyword.toLowerCase()) {
        case "host":
          top.push({ condition: readHostCondition(line), items: items = [] });
          break;
        case "match":
          top.push({ condition: this.#match(line), items: items = [] });
          break;
        case "include":
          for (const item of this.#include(line, includeFolder, depth)) items.push(item);
          break;
        case "ignoreunknown":
          this.#ignore(line);
          break;
        default:
          items.push(readSetting(line)!);
      }
    }
    return top;
  }

  /** The same for the user's own file and for included ones, which nobody else may be able to change. */
  parseGuarded(file: string, includeFolder: string, depth = 0): ConfigItem[] | undefined {
    const items = this.parse(file, includeFolder, depth);
    if (items) refuseIfOthersCanWrite(file);
    return items;
  }

  /** Reads what a flag gives in place of a line, as `ssh -o` does. */
  parseFlag(flag: string, text: string): Setting[] {
    const line = splitLine(text, { file: flag });
    if (!line || !this.#concernsUs(line)) return [];
    if (!line.words[0]) throw invalidLine(line, `${line.keyword} has no value`, "Write it as KEYWORD=VALUE.");
    const setting = readSetting(line);
    if (setting) return [setting];
    if (line.keyword.toLowerCase() !== "ignoreunknown") {
      throw invalidLine(line, `${line.keyword} belongs in a file`, "Name the file with -F.");
    }
    this.#ignore(line);
    return [];
  }

  #ignore(line: Line): void {
    this.#ignoredKeywords.push(...line.words[0].toLowerCase().split(","));
  }

  #concernsUs(line: Line): boolean {
    const keyword = line.keyword.toLowerCase();
    if (OURS.has(keyword)) {
      this.sawHostTokens ||= hasHostTokens(line.rest);
      return true;
    }
    if (HARMLESS_KEYWORDS.has(keyword) || matchesList(keyword, this.#ignoredKeywords)) return false;
    // A key file given to -F by mistake must not be echoed.
    if (!/^[\w.]{1,40}$/.test(keyword)) throw invalidLine(line, "the line does not start with a keyword");
    const guess = nearest(keyword, [...OURS.values(), ...HARMLESS_KEYWORDS]);
    const remedy = guess
      ? `Did you mean ${guess}?`
      : `If your ssh knows it, put "IgnoreUnknown ${line.keyword}" above.`;
    throw invalidLine(line, `"${line.keyword}" is not a keyword of ssh_config`, remedy);
  }

  #match(line: Line): Condition {
    const condition = readMatch(line);
    this.#sawCommand ||= runsCommand(condition);
    return condition;
  }

  #include(line: Line, folder: string, depth: number): ConfigItem[] {
    if (depth >= DEEPEST_INCLUDE) {
      throw invalidLine(line, `Include is more than ${DEEPEST_INCLUDE} deep`, "Look for a file that includes itself.");
    }
    const filesOf = (pattern: string): string[] =>
      glob(pattern[0] === "/" ? pattern : `${folder}/${pattern}`).filter((file) => !isFolder(file));
    const stamp = (pattern: string): string => filesOf(pattern).map((file) => readText(file, file)).join("\0");
    const read = (pattern: string): ConfigItem[] =>
      filesOf(pattern).flatMap((file) => this.parseGuarded(file, folder, depth + 1) ?? []);
    return line.words.flatMap((text): ConfigItem[] => {
      const patternFor = (remote?: Remote): string =>
        expandPath({ ...line, text }, tokensFor(this.#account, remote), this.#account);
      if (!hasHostTokens(text) && !this.#sawCommand) return read(patternFor());
      return [new HostInclude({ patternFor, stamp, read }, hasHostTokens(text))];
    });
  }
}

function isFolder(path: string): boolean {
  // Reading it says what is wrong, if anything is.
  return ifReadable(() => Deno.statSync(path).isDirectory) ?? false;
}

/** The `Host` and `Match` lines, at any depth, but for those of files that depend on the host. */
export function conditionsIn(items: readonly ConfigItem[]): Condition[] {
  return items.flatMap((item) => {
    if (item instanceof HostInclude) return conditionsIn(item.known);
    return "condition" in item ? [item.condition, ...conditionsIn(item.items)] : [];
  });
}

/** Whether a `Match final` asks for the files to be applied a second time. */
export function asksForFinalPass(condition: Condition): boolean {
  return condition.kind === "match" &&
    condition.criteria.some(({ attribute, negated }) => attribute === "final" && !negated);
}

function refuseIfOthersCanWrite(file: string): void {
  const { uid, mode } = Deno.statSync(file);
  const isOurs = uid === 0 || uid === Deno.uid();
  if (isOurs && (mode! & 0o022) === 0) return;
  const remedy = isOurs ? `run: chmod go-w ${shellQuote(file)}` : "make it yours or root's.";
  throw new AstuError("CONFIG_INVALID", `cannot use ${file}: ${isOurs ? "others can write" : "another user owns"} it`, {
    suggestion: `ssh refuses it too, as it could redirect a host or run a command. Check what it holds, then ${remedy}`,
    details: { file },
  });
}

const OURS: ReadonlyMap<string, string> = new Map(
  ["Host", "Match", "Include", "IgnoreUnknown", ...KEYWORDS].map((keyword) => [keyword.toLowerCase(), keyword]),
);
