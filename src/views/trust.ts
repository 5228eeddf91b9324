import type { Resolved } from "../targets/target.ts";
import { foldTargets } from "../targets/fold.ts";
import { targetLabel, targetUri } from "../targets/format.ts";
import type { Table } from "./formats/table.ts";
import { tableText } from "./formats/table.ts";
import type { View } from "./formats/view.ts";

/** What one host showed, and what became of it. */
export interface HostKeyRow {
  readonly target: Resolved;
  readonly status: "known" | "unknown" | "recorded" | "failed";
  readonly type?: string;
  readonly fingerprint?: string;
  readonly error?: string;
}

/** Hosts that share a key, as cloned machines do, share a row. */
export function hostKeyTable(rows: readonly HostKeyRow[]): Table {
  const said = ({ type, fingerprint, error }: HostKeyRow): string => error ?? `${type} ${fingerprint}`;
  const groups = Map.groupBy(rows, (row) => `${row.status} ${said(row)}`).values();
  return {
    header: ["hosts", "status", "key"],
    rows: groups.map((
      group,
    ) => [foldTargets(group.map(({ target }) => targetLabel(target))), group[0].status, said(group[0])]),
    styleOf: (cell, column) =>
      column !== 1 ? undefined : cell === "failed" ? "red" : cell === "unknown" ? "yellow" : "green",
  };
}

export function trustView(jobId: string, rows: readonly HostKeyRow[]): View {
  const records = rows.map(({ target, status, type = null, fingerprint = null, error = null }) => {
    const name = target.kind === "ip" || target.kind === "ssh" ? target.name ?? null : null;
    return { target: targetUri(target), name, status, type, fingerprint, error };
  });
  return {
    text: (screen) => tableText(hostKeyTable(rows), screen),
    data: () => ({ job_id: jobId, hosts: records }),
    rows: () => ({ columns: ["target", "name", "status", "type", "fingerprint", "error"], records }),
  };
}
