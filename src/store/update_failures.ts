import { nowMicros } from "../base/time/clock.ts";
import type { Store } from "./store.ts";

/** Two inventories may give one name to different machines, so the address counts too. */
export interface UpdatedHost {
  readonly name: string;
  readonly address: string;
  readonly port?: number;
}

export const OF_HOST = "name = ? AND address = ? AND port = ?";

/** The step at which the host's last update stopped, if it did. */
export function failedStep({ database }: Store, { name, address, port = 22 }: UpdatedHost): string | undefined {
  return database.get<{ step: string }>(`SELECT step FROM update_failure WHERE ${OF_HOST}`, name, address, port)?.step;
}

export function rememberFailedStep({ database }: Store, { name, address, port = 22 }: UpdatedHost, step: string): void {
  database.run("INSERT OR REPLACE INTO update_failure VALUES (?, ?, ?, ?, ?)", name, address, port, step, nowMicros());
}

export function forgetFailedStep({ database }: Store, { name, address, port = 22 }: UpdatedHost): void {
  database.run(`DELETE FROM update_failure WHERE ${OF_HOST}`, name, address, port);
}
