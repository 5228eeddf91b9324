import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import type { ComparedGroup } from "../../store/compare/comparison.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import { type Bounds, excerpt, folded, omittedGroups } from "../formats/bounds.ts";
import { phaseFigures } from "../results/phase_figures.ts";
import { share } from "../formats/share.ts";
import { shadeOf, signOf } from "./grid.ts";
import { html, type Markup } from "./html.ts";
import type { Report } from "./report.ts";

const BOUNDS: Bounds = { groups: 100, baselineLines: 2000, lines: 300, lineLength: 500 };
/** Blocks that start open: the first few, if they are short. */
const OPEN = { answers: 10, lines: 40 };
const MOST_ERRORS = 100;
const LINE_CLASSES: Readonly<Record<string, string>> = { "+": "added", "-": "removed", "@": "faint", "\\": "faint" };

/** The baseline, and each variant's diff against it. */
export function answersSection({ comparison: { job, field, baseline, variants }, flags }: Report): Markup {
  const ofJob = `-j ${job.id.slice(-12)}`;
  const seeMore = `'astu diff ${field} --all ${ofJob}${flags && ` ${flags}`}' shows it all`;
  const block = (group: ComparedGroup, answer: number): Markup => {
    const most = answer === 0 ? BOUNDS.baselineLines : BOUNDS.lines;
    const { lines, note } = excerpt(group, most, BOUNDS, seeMore, `astu output ${field} --raw ${ofJob}`);
    const title = `${answer === 0 ? "Baseline" : `Variant ${answer}`}: ${plural(group.count, "task")}, ` +
      `${share(group.count, job.taskCount, 0)}%`;
    const line = (text: string): Markup =>
      html`<span class="${answer === 0 ? "said" : LINE_CLASSES[text[0]]}">${text}</span>`;
    return html`
      <details id="answer-${answer}" ${answer <= OPEN.answers && lines.length <= OPEN.lines && "open"}>
        <summary><span class="swatch ${shadeOf(answer)}" aria-hidden="true">${signOf(answer)}</span>${title}</summary>
        <span class="who faint">${folded(group.targets())}</span>
        ${lines.length > 0 ? html`<pre>${lines.map(line)}</pre>` : !note && html`<p class="note">No output.</p>`}
        ${note && html`<p class="note">${`Left out: ${note}`}</p>`}
      </details>
    `;
  };
  const omitted = omittedGroups(variants, BOUNDS, "variant");
  return html`
    <h2>${`Answers, in ${field}`}</h2>
    ${baseline ? [baseline, ...variants.slice(0, BOUNDS.groups)].map(block) : html`<p class="note">No task ran.</p>`}
    ${omitted &&
      html`<p class="note">${`Left out: ${omitted}; ${seeMore}, and --ignore masks what always differs.`}</p>`}
  `;
}

/** The errors, and the exit codes other than 0. */
export function errorsSection({ errors, exitcodes }: Report): Markup {
  const row = (id: string, what: string, next: string | undefined, tasks: Frequency<unknown>): Markup =>
    html`
      <tr id="${id}" tabindex="-1">
        <td><span class="said bad">${what}</span>${next && html`<p class="faint">${next}</p>`}</td>
        <td class="figure">${tasks.count}</td>
        <td><span class="who">${folded(tasks.targets())}</span></td>
      </tr>
    `;
  const rows = [
    ...errors.slice(0, MOST_ERRORS).map((one, index) =>
      row(`error-${index}`, one.value().message, one.value().suggestion, one)
    ),
    ...exitcodes.filter((one) => one.value() > 0).map((one) =>
      row(`exit-${one.value()}`, `exit code ${one.value()}`, undefined, one)
    ),
  ];
  const table = html`
    <table>
      <thead>
        <tr>
          <th>Error</th>
          <th class="figure">Tasks</th>
          <th>Hosts</th>
        </tr>
      </thead>
      <tbody>${rows}</tbody>
    </table>
  `;
  const rest = errors.length - MOST_ERRORS;
  return html`
    <h2>Errors</h2>
    ${rows.length > 0 ? table : html`<p class="note">None.</p>`}
    ${rest > 0 &&
      html`<p class="note">${`Left out: ${plural(rest, "rarer error")}; 'astu freq error' shows them.`}</p>`}
  `;
}

/** A bar for each phase: darkest to its median, lighter to its 95th percentile, and lightest to its maximum. */
export function phasesSection({ phases }: Report): Markup {
  const all = phaseFigures(Array.from(phases));
  const longest = Math.max(...all.map(({ max }) => max), Number.MIN_VALUE);
  const bar = (time: number, opacity: number): Markup =>
    html`<rect width="${(100 * time / longest).toFixed(2)}%" height="20" opacity="${opacity}"></rect>`;
  const rows = all.map(({ phase, median, p95, max }) =>
    html`
      <tr>
        <th scope="row">${phase}</th>
        ${[median, p95, max].map((time) => html`<td class="figure">${formatDuration(time)}</td>`)}
        <td class="chart"><svg aria-hidden="true">${[bar(max, 0.2), bar(p95, 0.35), bar(median, 1)]}</svg></td>
      </tr>
    `
  );
  return html`
    <h2>Phases</h2>
    <table>
      <thead>
        <tr>
          <th>Phase</th>
          ${["Median", "p95", "Max"].map((name) => html`<th class="figure">${name}</th>`)}
          <td class="faint">The same three, from dark to light</td>
        </tr>
      </thead>
      <tbody>${rows}</tbody>
    </table>
  `;
}
