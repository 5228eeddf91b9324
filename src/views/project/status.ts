import { formatDuration } from "../../base/time/duration.ts";
import type { Failure } from "../../base/error.ts";
import type { LockState } from "../../project/monitor/lock_state.ts";
import { escapeLine } from "../terminal/escape.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";
import { lockData } from "./lock_data.ts";

export interface AliasStatus {
  readonly host: string;
  readonly alias: string;
  /** Absent where it was not reached. */
  readonly latencyMs?: number;
  readonly lock?: LockState;
  readonly error?: Failure;
}

/** What a run would do now. */
export type Prospect = { readonly kind: "host"; readonly via: AliasStatus } | {
  readonly kind: "local" | "wait" | "fail";
};

const PROSPECTS = {
  local: "A run would be on this machine.",
  wait: "A run would wait: no host that answers is free.",
  fail: "A run would fail: no host answers.",
};
const COLUMNS = "host alias up latency_ms chosen lock lock_user lock_hostname error".split(" ");

export function statusView(aliases: readonly AliasStatus[], prospect: Prospect): View {
  const chosen = prospect.kind === "host" ? prospect.via : undefined;
  const records = aliases.map((status) => ({
    host: status.host,
    alias: status.alias,
    up: !status.error,
    latency_ms: status.latencyMs === undefined ? null : Math.round(status.latencyMs),
    chosen: status === chosen,
    ...lockData(status.lock),
    error: status.error?.message ?? null,
    error_code: status.error?.code ?? null,
  }));
  return {
    *text(screen) {
      yield* tableText({
        header: ["host", "alias", "latency", "state"],
        rows: aliases.map(({ host, alias, latencyMs, lock, error }) => [
          host,
          alias,
          latencyMs === undefined ? "-" : formatDuration(latencyMs),
          lock?.text ?? `down: ${error?.message}`,
        ]),
        styleOf: (cell, column) =>
          column < 3 ? undefined : /^down/.test(cell) ? "red" : /^lock(ed)? /.test(cell) ? "yellow" : "green",
      }, screen);
      const line = prospect.kind === "host"
        ? `A run would take ${prospect.via.host}, through ${prospect.via.alias}.`
        : PROSPECTS[prospect.kind];
      yield `\n${escapeLine(line)}\n`;
    },
    data: () => ({
      aliases: records,
      run: prospect.kind,
      chosen: chosen ? { host: chosen.host, alias: chosen.alias } : null,
    }),
    rows: () => ({ columns: COLUMNS, records }),
  };
}
