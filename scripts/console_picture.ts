/** `deno task picture`: types into `astu demo` in tmux, and draws the screen as the README's docs/console.svg. */
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import { scratchFolder } from "./scratch_folder.ts";
import { FROM_SOURCE } from "./from_source.ts";
import { outputOf } from "./process.ts";
import { fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

const TYPED = ["cat /etc/app.conf", ":only variant 1", "uname -r"];
const COLUMNS = 96;
const CELL = { width: 8.4, height: 18 };
const MARGIN = 16;
/** SGR 30 to 37. */
const COLOURS = ["#6e7681", "#ff7b72", "#56d364", "#e3b341", "#79c0ff", "#d2a8ff", "#56d4dd", "#e6edf3"];
const PROMPT = /^\S+ \(.*\)>/gm;

interface Style {
  colour?: string;
  bold?: boolean;
  dim?: boolean;
}

async function recordScreen(socket: string): Promise<string> {
  const tmux = (...args: string[]) => outputOf(["tmux", "-u", "-f", "/dev/null", "-S", socket, ...args]);
  const awaitPrompt = async (count: number): Promise<void> => {
    let screen = "";
    for (let tries = 0; tries < 600; tries++, await sleep(100)) {
      screen = await tmux("capture-pane", "-p");
      if (screen.match(PROMPT)?.length === count) return;
    }
    throw new Error(`the console did not show prompt ${count}:\n${screen}`);
  };
  await tmux("new-session", "-d", "-x", `${COLUMNS}`, "-y", "80", "env", "-u", "NO_COLOR", ...FROM_SOURCE, "demo");
  try {
    for (const [at, line] of TYPED.entries()) {
      await awaitPrompt(at + 1);
      await tmux("send-keys", line, "Enter");
    }
    await awaitPrompt(TYPED.length + 1);
    return await tmux("capture-pane", "-p", "-e");
  } finally {
    await tmux("kill-server");
  }
}

function restyle(style: Style, code: number): Style {
  if (code === 0) return {};
  if (code === 1) return { ...style, bold: true };
  if (code === 2) return { ...style, dim: true };
  if (code === 22) return { colour: style.colour };
  return code >= 30 && code <= 39 ? { ...style, colour: COLOURS[code - 30] } : style;
}

function span(text: string, { colour, bold, dim }: Style): string {
  const attributes = [colour && ` fill="${colour}"`, bold && ` font-weight="bold"`, dim && ` fill-opacity=".65"`];
  const escaped = text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return text && `<tspan${attributes.filter(Boolean).join("")}>${escaped}</tspan>`;
}

function draw(lines: readonly string[]): string {
  // A style lasts past the end of its line.
  let style: Style = {};
  const rows = lines.map((line, row) => {
    const [first = "", ...styled] = line.split("\x1b[");
    let spans = span(first, style);
    for (const part of styled) {
      const end = part.indexOf("m");
      style = part.slice(0, end).split(";").map(Number).reduce(restyle, style);
      spans += span(part.slice(end + 1), style);
    }
    return `<text x="${MARGIN}" y="${MARGIN + (row + 0.75) * CELL.height}" xml:space="preserve">${spans}</text>`;
  });
  const [width, height] = [Math.ceil(COLUMNS * CELL.width) + 2 * MARGIN, lines.length * CELL.height + 2 * MARGIN];
  return [
    // Indenting would add spaces to the text.
    "<!-- deno-fmt-ignore-file -->",
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    `<rect width="100%" height="100%" rx="8" fill="#0d1117"/>`,
    `<g font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="#e6edf3">`,
    ...rows,
    "</g>\n</svg>\n",
  ].join("\n");
}

await runMain(async () => {
  await using folder = await scratchFolder();
  const lines = (await recordScreen(`${folder.path}/tmux`)).trimEnd().split("\n");
  const firstPrompt = lines.findIndex((line) => stripVTControlCharacters(line).match(PROMPT));
  await Deno.writeTextFile(fromRoot("docs/console.svg"), draw(lines.slice(firstPrompt)));
});
