import type { Failure } from "../../base/error.ts";
import type { LockInfo } from "../../project/lock/lock.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";

/** What became of one host's lock. With neither `removed` nor `error`, it was free. */
export interface Unlocking {
  readonly host: string;
  readonly removed?: { readonly holder: LockInfo; readonly description: string };
  readonly error?: Failure;
}

export function unlockView(hosts: readonly Unlocking[]): View {
  const records = hosts.map(({ host, removed, error }) => {
    const { user = null, hostname = null, pid = null, command = null, started = null, stale = null } =
      removed?.holder ?? {};
    const status = error ? "failed" : removed ? "unlocked" : "free";
    return { host, status, user, hostname, pid, command, started, stale, error: error?.message ?? null };
  });
  const rows = hosts.map(({ host, removed, error }, index) => [
    host,
    records[index].status,
    error?.message ?? (removed ? `was held by ${removed.description}` : ""),
  ]);
  const columns = ["host", "status", "user", "hostname", "pid", "command", "started", "stale", "error"];
  return {
    text: (screen) =>
      tableText({
        header: ["host", "lock", "detail"],
        rows,
        styleOf: (cell, column) => column !== 1 ? undefined : cell === "failed" ? "red" : "green",
      }, screen),
    data: () => ({ hosts: records }),
    rows: () => ({ columns, records }),
  };
}
