import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import type { Plan } from "../../engine/plan.ts";
import type { Shard } from "../../store/records.ts";
import { foldTargets } from "../../targets/fold.ts";
import { hostOf, listedName, shortForm, targetLabel } from "../../targets/format.ts";
import { loginIn } from "../../targets/identity.ts";
import type { Resolved } from "../../targets/target.ts";
import { escapeLines } from "../terminal/escape.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { gateLines } from "./gates.ts";
import { shardName } from "./shards.ts";
import { expandTabs, wrap } from "../terminal/width.ts";

/** A line of the plan: what it is about, and what it says. */
export type PlanLine = readonly [label: string, text: string];

const LABEL_WIDTH = 13;
/** A list longer than this would push the command off the screen. */
const LONGEST_LIST = 1500;

/** What is about to happen, for a person to confirm. */
export function planText(plan: Plan, more: readonly PlanLine[], screen: Screen): string {
  const { action, settings, targets, tasks } = plan;
  const atOnce = settings.detach && !settings.detach.bounded ? "all" : settings.concurrency;
  const lines: PlanLine[] = [
    ["command", action.command],
    ...action.notes ?? [],
    ["targets", targets.length > 0 ? hostList(targets.map(({ target }) => target)) : "none"],
    ...loginLines(plan),
    ["concurrency", `${plan.waves.widening ? "1, and one more for each success, up to " : ""}${atOnce}`],
    ["timeout", settings.timeout ? `${formatDuration(settings.timeout)} for each task` : "none"],
    ...rolloutLines(plan),
    ...gateLines(plan),
    ...detachLines(plan),
    ...more,
  ];
  return planOf(
    `${action.name} on ${plural(targets.length, "target")}, ${plural(tasks.length, "task")}`,
    lines,
    screen,
  );
}

export function planOf(heading: string, lines: readonly PlanLine[], screen: Screen): string {
  return `${paint(screen, "bold", `Plan: ${heading}`)}\n${lines.map((line) => lineText(line, screen)).join("")}`;
}

/** What a shard's plan says of the whole set. A resumed one has its own count to confirm. */
export function shardLines({ targets }: Plan, shard: Shard | undefined, confirmCount: number): PlanLine[] {
  if (!shard) return [];
  const { targetCount } = shard.run;
  const counted = confirmCount === targetCount ? ", which --confirm counts" : "";
  const share = `${targets.length} of the whole set's ${plural(targetCount, "target")}${counted}`;
  return [
    ["shard", `${shardName(shard).slice("shard ".length)}: ${share}`],
    ["rollout", "concurrency and rollout flags apply within this shard, not across shards"],
  ];
}

/** An inventory's label hides where it leads, so each user gets a line with its addresses and ports. */
function loginLines({ targets }: Plan): PlanLine[] {
  const listed = targets.filter(({ target }) => listedName(target) !== undefined)
    .map(({ target, identity }) => ({ kind: "dns", name: hostOf(target), ...loginIn(identity) } as const));
  const byUser = [...Map.groupBy(listed, ({ user }) => user).values()];
  const lines = byUser.map((some) => shortened(foldTargets(some.map(shortForm)), LONGEST_LIST / byUser.length, "..."));
  return lines.length > 0 ? [["logs in as", shortened(lines.join(",\n"), 2 * LONGEST_LIST, "...")]] : [];
}

function rolloutLines({ settings: { retries, settle }, tasks, waves }: Plan): PlanLine[] {
  const { canary, size, delay, maxFailures } = waves;
  const lines: PlanLine[] = [];
  if (canary > 0) {
    const hosts = hostList(tasks.slice(0, canary).map(({ on }) => on.target));
    lines.push(["canary", `${plural(canary, "task")} must complete first: ${hosts}`]);
  }
  if (size !== Infinity) lines.push(["batches", `${plural(size, "task")} in each`]);
  if (delay > 0) lines.push(["batch delay", formatDuration(delay)]);
  if (maxFailures !== Infinity) {
    lines.push([
      "stops",
      maxFailures === 0 ? "at the first failure" : `after more than ${plural(maxFailures, "failure")}`,
    ]);
  }
  if (retries > 0) lines.push(["retries", `${retries}, where the command was never sent`]);
  if (settle) {
    const latest = settle.maxWait ? `, or after ${formatDuration(settle.maxWait)}` : "";
    lines.push(["wait-stable", `ends a command once it is quiet for ${formatDuration(settle.quietPeriod)}${latest}`]);
  }
  return lines;
}

function detachLines({ settings: { detach, concurrency }, tasks, waves }: Plan): PlanLine[] {
  if (!detach) return [];
  const wave = Math.min(waves.size, waves.canary || (waves.widening ? 1 : Infinity));
  const first = Math.min(wave, detach.bounded ? concurrency : Infinity);
  const later = `; it starts ${plural(first, "task")} now, and goes on only while 'astu attach' or 'astu wait' watches`;
  return [["detached", `commands outlive astu${first < tasks.length ? later : ""}`]];
}

/** The hosts folded, or the start of that where it is still too long. */
export function hostList(targets: readonly Resolved[]): string {
  return shortened(foldTargets(targets.map(targetLabel)), LONGEST_LIST, "... and more; --dry-run lists them all");
}

function shortened(list: string, longest: number, ending: string): string {
  if (list.length <= longest) return list;
  const end = list.lastIndexOf(",", longest) + 1 || list.indexOf(",") + 1;
  return end === 0 ? list : list.slice(0, end) + ending;
}

function lineText([label, text]: PlanLine, screen: Screen): string {
  const room = Math.max(screen.columns - LABEL_WIDTH - 2, 20);
  const lines = escapeLines(text).split("\n").flatMap((line) => wrap(expandTabs(line), room));
  const body = lines.map((line) => paint(screen, label === "command" ? "bold" : undefined, line));
  return `  ${paint(screen, "dim", label.padEnd(LABEL_WIDTH))}${body.join(`\n  ${" ".repeat(LABEL_WIDTH)}`)}\n`;
}
