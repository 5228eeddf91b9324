import { isWildcard } from "../kinds/wildcard.ts";
import { invalidTarget } from "./invalid_target.ts";
import { kindOfWord } from "./kind_of.ts";
import { isUriOrGroup } from "./parse_term.ts";
import type { Term } from "./term.ts";

/** Where the target that starts at `start` ends, if the query at `mark` may hold what separates other targets. */
export function endOfQuery(text: string, start: number, mark: number): number | undefined {
  return kindOfWord(text.slice(start, mark))?.endOfQuery?.(text, start, mark, isUriOrGroup);
}

/** After `ansible:PATH?host=a`, a plain word is another host of that inventory: this is what it leaves out. */
export function sharedPrefix(previous: string, word: string): string {
  return previous.includes("?") && !isUriOrGroup(word) && kindOfWord(previous)?.sharedPrefix?.exec(previous)?.[0] || "";
}

/** Refuses `exec:./hosts.sh prod`, which would run the program without its argument, and add the host `prod`. */
export function refuseArgument(previous: string, gap: string, word: string): void {
  if (!/^exec:/i.test(previous) || gap.trim() !== "" || isUriOrGroup(word)) return;
  throw invalidTarget(
    word,
    "could be an argument of the program before it, or a target",
    "exec: takes no arguments: write -f <(PROGRAM ARGS). Before another target, put a comma.",
  );
}

/** Refuses a bare name that follows a query, and may be meant as more of it, as in `job:last?status=failed,lsot`. */
export function refuseStrayName(previous: string, operator: string, word: string, term: Term): void {
  const isQuery = previous.includes("?") ? !isWildcard(previous) : kindOfWord(previous)?.endOfWord !== undefined;
  if (!isQuery || isUriOrGroup(word) || word.includes("@")) return;
  if (term.kind !== "dns" && !(term.kind === "range" && /[a-z]/i.test(word))) return;
  // Neither a job's filters nor a workload's kind has a value such as `web1` or `db.example`, or takes an operator.
  if (operator === "!" || operator === "&" || /^[a-z].*[\d.]/i.test(word)) {
    if (kindOfWord(previous)?.isQueryWord?.(word, operator) === false) return;
  }
  throw invalidTarget(
    word,
    "could be part of the query before it, or a host",
    `If it is a host, write dns://${word}, or give it a -T or -x of its own. Else correct the query.`,
  );
}
