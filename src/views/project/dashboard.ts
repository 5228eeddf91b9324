import { formatSize } from "../../base/bytes.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import type { MonitorSettings } from "../../project/config/model.ts";
import type { HostState, Metric } from "../../project/monitor/host_state.ts";
import type { Memory, Sample } from "../../project/monitor/sample.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { clip, textWidth } from "../terminal/width.ts";
import { type Level, levelOf, MARKS, STYLES } from "./level.ts";

/** Anyone's text, which is escaped as it is drawn. */
type Span = readonly [text: string, style?: Style];
type Line = readonly Span[];

const BARS = "▁▂▃▄▅▆▇█";
const NOTE_COLUMNS = 26;
const GAUGE_COLUMNS = "  cpu 100%!! ".length;

export interface Frame {
  /** Each fits the width, and together they fit the height. */
  readonly lines: readonly string[];
  /** The first host shown, once it is brought into range. */
  readonly top: number;
}

/** A block for each host where all fit, else a line for each, which scroll from `top`. */
export function dashboard(
  hosts: readonly HostState[],
  settings: MonitorSettings,
  screen: Screen & { readonly rows: number },
  top: number,
): Frame {
  const room = Math.max(screen.rows - 1, 1);
  const blocks = hosts.length > room ? undefined : hosts.flatMap((host) => block(host, settings, screen.columns));
  const roomy = blocks !== undefined && blocks.length <= room;
  top = roomy ? 0 : Math.max(Math.min(top, hosts.length - room), 0);
  const widest = hosts.reduce((width, { name }) => Math.max(width, textWidth(escapeLine(name))), 0);
  const nameColumns = Math.min(widest, Math.max(Math.floor(screen.columns / 4), 4));
  const body = roomy ? blocks : hosts.slice(top, top + room).map((host) => row(host, settings, nameColumns, screen));
  const scroll = !roomy && hosts.length > room ? `  ${top + 1}-${top + body.length} shown, j/k scroll` : "";
  const { cpu, ram, gpu } = settings.thresholds;
  const limits = Object.entries({ cpu, ram, gpu }).map(([name, it]) => `${name} ${it.warning}/${it.critical}`);
  const title: Line = [
    [`${hosts.filter(({ reading }) => reading).length} of ${plural(hosts.length, "host")} up`, "bold"],
    [`  q quits${scroll}  every ${formatDuration(settings.intervalMs)}  !/!! at ${limits.join(", ")}`, "dim"],
  ];
  return { lines: [title, ...body].slice(0, screen.rows).map((line) => draw(line, screen)), top };
}

function block(host: HostState, settings: MonitorSettings, columns: number): Line[] {
  const { name, reading, error, history } = host;
  const sample = reading?.sample;
  const noteColumns = columns >= 70 ? NOTE_COLUMNS : 0;
  const graph = (metric: Metric, note: string): Line => [
    ["  "],
    ...gauge(host, metric, settings),
    ...sparkline(host, metric, settings, columns - GAUGE_COLUMNS - noteColumns),
    [noteColumns ? ` ${note}` : "", "dim"],
  ];
  const via: Span = [reading ? `  via ${reading.alias}` : "", "dim"];
  const graphs = [graph("cpu", sample?.processors ? plural(sample.processors, "processor") : "")];
  graphs.push(graph("ram", memoryText(sample?.memory)));
  if (history.gpu.some((figure) => figure !== undefined)) graphs.push(graph("gpu", gpuText(sample)));
  return [
    [],
    [[name, "bold"], [sample?.load ? `  load ${sample.load.map((load) => load.toFixed(2)).join(" ")}` : ""], via],
    [["  "], condition(host)],
    ...(history.cpu.some((figure) => figure !== undefined) || reading ? graphs : []),
    ...(host.abandoned && error?.suggestion ? [[[`  ${error.suggestion}`, "dim"]] as const] : []),
  ];
}

function row(host: HostState, settings: MonitorSettings, nameColumns: number, { columns }: Screen): Line {
  const name = clip(escapeLine(host.name), nameColumns);
  const label: Span = [name + " ".repeat(nameColumns - textWidth(name) + 1), "bold"];
  if (!host.reading) return [label, condition(host)];
  const { load, gpuPercent } = host.reading.sample;
  return [
    label,
    ...gauge(host, "cpu", settings),
    ...(columns >= 100 ? [...sparkline(host, "cpu", settings, 16), [" "] as const] : []),
    ...gauge(host, "ram", settings),
    ...(gpuPercent !== undefined && columns >= 60 ? gauge(host, "gpu", settings) : []),
    [load && columns >= 70 ? `load ${load[0].toFixed(2)}  ` : ""],
    condition(host),
  ];
}

function condition({ reading, error, abandoned }: HostState): Span {
  if (reading) return [reading.lock.text, ["free", "off"].includes(reading.lock.state) ? "green" : "yellow"];
  if (!error) return ["connecting", "dim"];
  return [`down, ${abandoned ? "not tried again" : "retrying"}: ${error.message}`, "red"];
}

function gauge({ history }: HostState, metric: Metric, { thresholds }: MonitorSettings): Line {
  const figure = history[metric].at(-1);
  if (figure === undefined) return [[`${metric}    -   `]];
  const level = levelOf(figure, thresholds[metric]);
  return [[`${metric} `], [`${`${Math.floor(figure)}`.padStart(3)}%${MARKS[level].padEnd(3)}`, STYLES[level]]];
}

/** The newest is at the right. The scale is always 0 to 100%. */
function sparkline({ history }: HostState, metric: Metric, { thresholds }: MonitorSettings, columns: number): Line {
  if (columns <= 0) return [];
  const figures = history[metric].slice(-columns);
  const runs: [string, Style | undefined][] = [[" ".repeat(columns - figures.length), undefined]];
  for (const figure of figures) {
    const level: Level | undefined = figure === undefined ? undefined : levelOf(figure, thresholds[metric]);
    const bar = figure === undefined ? " " : BARS[Math.min(Math.floor(figure / 100 * BARS.length), BARS.length - 1)];
    const [last, style] = [runs[runs.length - 1], level && STYLES[level]];
    if (last[1] === style) last[0] += bar;
    else runs.push([bar, style]);
  }
  return runs;
}

function memoryText(memory: Memory | undefined): string {
  return memory ? `${formatSize(memory.usedBytes)} of ${formatSize(memory.totalBytes)}` : "";
}

function gpuText(sample: Sample | undefined): string {
  const gpu = sample?.gpus.find(({ percent }) => percent === sample.gpuPercent);
  if (!sample || !gpu) return "";
  const count = sample.gpus.length > 1 ? `1 of ${sample.gpus.length}: ` : "";
  return `${gpu.celsius === undefined ? "" : `${gpu.celsius}°C `}${count}${gpu.name}`;
}

function draw(line: Line, screen: Screen): string {
  let text = "";
  let left = screen.columns;
  for (const [raw, style] of line) {
    if (left <= 0) break;
    const whole = escapeLine(raw);
    text += paint(screen, style, clip(whole, left));
    left -= textWidth(whole);
  }
  return text;
}
