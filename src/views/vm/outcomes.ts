import { AstuError, type Failure } from "../../base/error.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";

export interface MachineOutcome {
  readonly name: string;
  readonly outcome: "removed" | "saved" | "restored" | "failed";
  readonly error?: Failure;
}

/** What `down`, `snapshot` or `restore` did to each machine. */
export function outcomesView(machines: readonly MachineOutcome[], snapshot?: string): View {
  const records = machines.map(({ name, outcome, error }) => ({
    name,
    outcome,
    snapshot: snapshot ?? null,
    error: error?.message ?? null,
    error_code: error?.code ?? null,
  }));
  const header = ["name", "outcome", ...snapshot ? ["snapshot"] : []];
  const rows = machines.map(({ name, outcome }) => [name, outcome, ...snapshot ? [snapshot] : []]);
  return {
    text: (screen) =>
      tableText({
        header,
        rows,
        styleOf: (cell, column) => column !== 1 ? undefined : cell === "failed" ? "red" : "green",
      }, screen),
    data: () => ({ machines: records }),
    rows: () => ({ columns: ["name", "outcome", "snapshot", "error", "error_code"], records }),
  };
}

/** A failed boot's message goes on with the end of the console. That is shown under it, where lines stay lines. */
export function withConsoleBelow(error: AstuError): AstuError {
  const [cause, ...rest] = error.message.split("\n");
  if (rest.length === 0) return error;
  const suggestion = [...rest, ...error.suggestion ? [error.suggestion] : []].join("\n");
  return new AstuError(error.code, cause, { suggestion, details: error.details, cause: error });
}
