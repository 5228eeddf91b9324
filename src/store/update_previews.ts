import { nowMicros } from "../base/time/clock.ts";
import type { Store } from "./store.ts";
import { OF_HOST, type UpdatedHost } from "./update_failures.ts";

const DAY_MICROS = 86_400e6;

/** The packages that the host's latest dry run showed, if that was within a day. */
export function recentDryRun({ database }: Store, { name, address, port = 22 }: UpdatedHost): string[] | undefined {
  const query = `SELECT packages FROM update_preview WHERE ${OF_HOST} AND at > ?`;
  const row = database.get<{ packages: string }>(query, name, address, port, nowMicros() - DAY_MICROS);
  return row && JSON.parse(row.packages);
}

export function rememberDryRun({ database }: Store, host: UpdatedHost, packages: readonly string[]): void {
  const { name, address, port = 22 } = host;
  const insert = "INSERT OR REPLACE INTO update_preview VALUES (?, ?, ?, ?, ?)";
  database.run(insert, name, address, port, JSON.stringify(packages), nowMicros());
}
