import { cpus } from "node:os";
import type { Findings, Goal } from "./scenario.ts";

/** The hardware and the runtime, without which a figure means little. */
export function describeMachine(): string {
  const memory = Math.round(Deno.systemMemoryInfo().total / 2 ** 30);
  return `${navigator.hardwareConcurrency} cores of ${cpus()[0].model}, ${memory} GiB, Deno ${Deno.version.deno}.`;
}

export function isMet({ value, limit }: Goal): boolean {
  return value <= limit;
}

/** A scenario's findings, as Markdown. */
export function report(name: string, { method, results, baseline, goals }: Findings): string {
  const costs = table(
    ["Tool", "Wall", "CPU", "Largest process", "Wall ratio", "CPU ratio"],
    results.map((result) => [
      result.name,
      duration(result.wallMs),
      duration(result.cpuMs),
      `${Math.round(result.peakMb)} MB`,
      figure(result.wallMs / baseline.wallMs),
      figure(result.cpuMs / baseline.cpuMs),
    ]),
  );
  const verdicts = table(
    ["Target", "Measured", "At most", "Met"],
    goals.map((
      goal,
    ) => [goal.name, figure(goal.value), String(Number(goal.limit.toFixed(3))), isMet(goal) ? "yes" : "**no**"]),
  );
  return [`## ${name}`, method, costs, ...(goals.length > 0 ? [verdicts] : [])].join("\n\n");
}

function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(2)} s`;
}

function figure(value: number): string {
  return value < 100 ? value.toPrecision(3) : value.toFixed(0);
}

function table(header: string[], rows: string[][]): string {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  const line = (cells: string[]) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}
