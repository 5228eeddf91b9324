import type { HostPlan } from "../../updates/host_plan.ts";
import { foldTargets } from "../../targets/fold.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import { wrap } from "../terminal/width.ts";

/** What is shown of one host. */
export interface HostSteps {
  readonly plan: HostPlan;
  /** Lines that go above its table. */
  readonly notes?: readonly string[];
  readonly rows: readonly (readonly [step: string, status: string, note: string])[];
}

const STYLES: Readonly<Record<string, Style>> = {
  ok: "green",
  failed: "red",
  lost: "magenta",
  blocked: "yellow",
  skipped: "dim",
};

/** A table for each set of hosts whose steps read the same, so that a large fleet stays short. */
export function* stepsText(hosts: readonly HostSteps[], screen: Screen): Iterable<string> {
  const notesOf = ({ plan, notes = [] }: HostSteps): string[] => [...resumeNotes(plan), ...notes];
  const styleOf = (cell: string, column: number) => column === 1 ? STYLES[cell] : undefined;
  let gap = "";
  for (const alike of Map.groupBy(hosts, (host) => JSON.stringify([notesOf(host), host.rows])).values()) {
    yield gap + fitted(foldedNames(alike), screen, "bold");
    for (const note of notesOf(alike[0])) yield fitted(note, screen, "yellow");
    yield* tableText({ header: ["step", "status", "note"], rows: alike[0].rows, styleOf }, screen);
    gap = "\n";
  }
}

export function foldedNames(hosts: readonly { readonly plan: HostPlan }[]): string {
  return foldTargets(hosts.map(({ plan }) => plan.host.name));
}

/** Anyone's text, as lines that fit the screen. */
export function fitted(text: string, screen: Screen, style?: Style): string {
  return wrap(escapeLine(text), screen.columns).map((line) => `${paint(screen, style, line)}\n`).join("");
}

/** What JSON says of a host in every command. */
export function hostRecord({ host, approval, resumed }: HostPlan): Record<string, unknown> {
  return {
    host: host.name,
    address: host.address,
    approval,
    resumed_from: resumed?.step ?? null,
    resumed_because: resumed?.because ?? null,
  };
}

function resumeNotes({ resumed, remembered, scope }: HostPlan): string[] {
  return [
    ...scope.securityOnly ? ["only security updates"] : [],
    ...scope.hold.length > 0 ? [`holding ${scope.hold.join(" ")}`] : [],
    ...remembered ? [`${remembered} failed last time`] : [],
    ...resumed?.because === "flag" ? [`resumed from ${resumed.step}, as asked`] : [],
  ];
}
