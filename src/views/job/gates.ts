import { plural } from "../../base/plural.ts";
import { formatDuration } from "../../base/time/duration.ts";
import type { Plan } from "../../engine/plan.ts";
import type { PhaseRecord } from "../../store/records.ts";
import type { Resolved } from "../../targets/target.ts";
import { folded } from "../formats/bounds.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { clip } from "../terminal/width.ts";

const [MOST_GROUPS, MOST_LINES] = [5, 5];

/** What a plan says of the gates, in the order that they come. */
export function gateLines(
  { gates = {}, settings: { rollout }, waves, tasks, earlierWave = [] }: Plan,
): [string, string][] {
  const { before, check, checkTimeout, after } = gates;
  const groups = waves.groupEnds?.map((end) => tasks[end - 1].on.vars?.[`var.${rollout.batchBy}`]);
  const patience = checkTimeout ? ` within ${formatDuration(checkTimeout)}` : "";
  const stops = waves.maxFailures === Infinity ? ", or the rollout stops" : "";
  const lines: [string, string | false | undefined][] = [
    ["batch by", groups && `${rollout.batchBy}, one at a time: ${clip(groups.join(", "), 400)}`],
    ["pause", rollout.pause && "asks before each later wave"],
    ["checks first", earlierWave.length > 0 && `${plural(earlierWave.length, "task")} that completed before`],
    ["before, here", before?.command],
    ["check", check && `${check.command}\nmust pass${patience}${stops}; again before the next wave`],
    ["after, here", after && `${after.command}\nonly for a host that has passed`],
  ];
  return lines.filter((line): line is [string, string] => Boolean(line[1]));
}

/** The last lines of a phase's own output, set in. */
export function phaseOutputText({ output = "" }: Pick<PhaseRecord, "output">, most: number, screen: Screen): string {
  const lines = output === "" ? [] : output.replace(/\r?\n$/, "").split(/\r?\n/).slice(-most);
  return lines.map((line) => `    ${clip(escapeLine(line), 3 * screen.columns)}\n`).join("");
}

/** What each check or hook said that failed. */
export function failedGatesText(
  groups: readonly { phase: PhaseRecord; targets: Resolved[] }[],
  screen: Screen,
): string {
  return groups.slice(0, MOST_GROUPS).map(({ phase, targets }) =>
    `${paint(screen, "red", `${phase.phase} on ${clip(escapeLine(folded(targets)), 400)}`)}:\n` +
    phaseOutputText(phase, MOST_LINES, screen)
  ).join("");
}
