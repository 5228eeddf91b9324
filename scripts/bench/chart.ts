import type { Result } from "./race.ts";

const WIDTH = 720;
const LABEL_WIDTH = 200;
const FIGURE_WIDTH = 70;
const ROW = 28;

/** A bar for each result's CPU time, as SVG. */
export function chart(title: string, results: readonly Result[]): string {
  const longest = Math.max(...results.map(({ cpuMs }) => cpuMs));
  const text = (x: number, y: number, content: string, more = ""): string =>
    `<text x="${x}" y="${y}"${more}>${content.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;
  const bars = results.toSorted((a, b) => a.cpuMs - b.cpuMs).flatMap(({ name, cpuMs }, index) => {
    const top = ROW * (index + 1.5);
    const width = Math.ceil((WIDTH - LABEL_WIDTH - FIGURE_WIDTH) * cpuMs / longest);
    const fill = name.startsWith("astu") ? "#2a7de1" : "#9aa4af";
    return [
      text(LABEL_WIDTH - 8, top + 15, name, ' text-anchor="end"'),
      `<rect x="${LABEL_WIDTH}" y="${top}" width="${width}" height="20" fill="${fill}" />`,
      text(LABEL_WIDTH + width + 8, top + 15, `${(cpuMs / 1000).toFixed(1)} s`),
    ];
  });
  const height = ROW * (results.length + 2);
  const parts = [
    `<rect width="${WIDTH}" height="${height}" fill="#fff" />`,
    text(12, 24, title, ' font-weight="bold"'),
    ...bars,
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="14">\n` +
    `${parts.map((part) => `  ${part}\n`).join("")}</svg>\n`;
}
