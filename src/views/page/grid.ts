import type { TaskWithResult } from "../../store/queries/tasks.ts";
import { targetLabel } from "../../targets/format.ts";
import { html, type Markup } from "./html.ts";
import type { Report } from "./report.ts";

/** Variants with a colour of their own. */
const COLOURS = 6;
/** Beyond this, cells are too small for a number. */
const MOST_ROOMY = 1200;
/** A browser is slow to show many more. */
const MOST_CELLS = 50_000;

/** The class that gives an answer its colour. The baseline is answer 0. */
export function shadeOf(answer: number | undefined): string {
  return answer === undefined ? "none" : answer === 0 ? "base" : answer <= COLOURS ? `v${answer}` : "rest";
}

/** What an answer's cells say, so that colour is not the only sign. */
export function signOf(answer: number | undefined): string {
  return !answer ? "" : answer < 100 ? String(answer) : "+";
}

/** A cell for each task, coloured by its answer. */
export function gridSection({ comparison: { job, baseline, variants }, errors, tasks, targetOf }: Report): Markup {
  const numbered = (groups: readonly { taskIds(): number[] }[]) =>
    new Map(groups.flatMap((group, index) => group.taskIds().map((id) => [id, index] as const)));
  const answerOf = numbered(baseline ? [baseline, ...variants] : []);
  const errorOf = numbered(errors);
  const cell = (task: TaskWithResult): Markup => {
    const [answer, error] = [answerOf.get(task.id), errorOf.get(task.id)];
    const about = [
      task.status,
      task.endedBy && `ended by ${task.endedBy}`,
      task.exitcode !== null && `exit code ${task.exitcode}`,
      answer === undefined
        ? task.status !== "running" && "did not run"
        : answer === 0
        ? "baseline"
        : `variant ${answer}`,
      task.error?.message,
    ].filter(Boolean).join(", ");
    const title = `${targetLabel(targetOf(task.id))}${task.param === null ? "" : ` [${task.param}]`}: ${about}`;
    const blocks = [answer !== undefined && `answer-${answer}`, error !== undefined && `error-${error}`].filter(Boolean)
      .join(" ");
    const classes = `${shadeOf(answer)}${task.status === "failed" || task.status === "lost" ? " failed" : ""}`;
    return html`<i role="option" id="t${task.id}" class="${classes}" title="${title}" data-in="${blocks}">${
      signOf(answer)
    }</i>`;
  };
  const cells = Iterator.from(tasks).take(MOST_CELLS).map(cell).toArray();
  const limited = cells.length === MOST_CELLS && job.taskCount > MOST_CELLS;
  const help = "A colour for each answer, stripes where the command did not run, and a red edge where it failed. " +
    "Arrow keys move, and Enter goes to the answer.";
  return html`
    <h2 id="hosts">Hosts</h2>
    <div id="grid" role="listbox" tabindex="0" aria-labelledby="hosts" class="${cells.length > MOST_ROOMY &&
      "dense"}">${cells}</div>
    ${limited &&
      html`<p class="note">${`These are the first ${MOST_CELLS} tasks. 'astu report -T' or --status picks others.`}</p>`}
    <p id="detail" class="faint" aria-live="polite">${help}</p>
  `;
}
