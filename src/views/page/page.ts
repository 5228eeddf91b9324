import { createHash } from "node:crypto";
import { redact } from "../../base/redact.ts";
import { missingShardsText } from "../job/shards.ts";
import { tableTime } from "../formats/time.ts";
import { answersSection, errorsSection, phasesSection } from "./sections.ts";
import { gridSection } from "./grid.ts";
import { html, Markup } from "./html.ts";
import style from "./page.css" with { type: "text" };
import script from "./page.js" with { type: "text" };
import type { Report } from "./report.ts";

/** One page that needs no network. Its policy lets nothing run or load but its own script and style. */
export function pageText(report: Report): string {
  const { job } = report.comparison;
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}`;
  // A report gets passed around, as a log does.
  const command = redact(job.command);
  const missing = missingShardsText(job);
  const page = html`
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>astu: ${command.slice(0, 80)}</title>
        ${new Markup(`<style>${style}</style>`)}
      </head>
      <body>
        <header>
          <h1>${command}</h1>
          <p class="faint">${`Job ${job.id}, started ${tableTime(job.startedAt).slice(0, -7)} UTC`}</p>
          ${missing !== undefined && html`<p><strong>${`Incomplete: ${missing}.`}</strong></p>`}
          ${report.flags !== "" && html`<p class="faint">Made with <code>${report.flags}</code></p>`}
          ${counts(report)}
          <search>
            <label for="search">Search</label>
            <input id="search" type="search" placeholder="A host, an error or some output (press /)" autocomplete="off">
            <output id="found" for="search"></output>
          </search>
        </header>
        <main>${[gridSection(report), answersSection(report), errorsSection(report), phasesSection(report)]}</main>
        ${new Markup(`<script type="module">${script}</script>`)}
      </body>
    </html>
  `;
  return `<!DOCTYPE html>\n${page.text}\n`;
}

function counts({ tally, comparison: { baseline, variants } }: Report): Markup {
  const { complete, failed, lost, canceled, running, pending, truncated, stable, "max-wait": maxWait } = tally;
  const always = { tasks: complete + failed + lost + canceled + running + pending, complete, failed };
  const sometimes = {
    lost,
    canceled,
    running,
    pending,
    "ended by stable": stable,
    "ended by max-wait": maxWait,
    "with output cut": truncated,
  };
  const shown = [
    ...Object.entries(always),
    ...Object.entries(sometimes).filter(([, count]) => count > 0),
    ["different answers", variants.length + Number(baseline !== undefined)] as const,
  ];
  const tile = ([name, count]: readonly [string, number]): Markup =>
    html`
      <div>
        <dt>${name}</dt>
        <dd class="${count > 0 && /failed|lost/.test(name) && "bad"}">${count}</dd>
      </div>
    `;
  return html`<dl class="counts">${shown.map(tile)}</dl>`;
}
