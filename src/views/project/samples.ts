import type { MonitorSettings } from "../../project/config/model.ts";
import type { HostState, Metric } from "../../project/monitor/host_state.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";
import { levelOf, MARKS, STYLES } from "./level.ts";
import { lockData } from "./lock_data.ts";

const METRICS = ["cpu", "ram", "gpu"] as const;
const COLUMNS = "host alias up cpu_pct ram_pct gpu_pct load_1 load_5 load_15 lock lock_user lock_hostname error".split(
  " ",
);

/** One sample of each host. */
export function samplesView(hosts: readonly HostState[], { thresholds }: MonitorSettings): View {
  const level = ({ history }: HostState, metric: Metric) => {
    const figure = history[metric].at(-1);
    return figure === undefined ? null : levelOf(figure, thresholds[metric]);
  };
  const records = hosts.map((host) => {
    const { name, reading, error } = host;
    const sample = reading?.sample;
    return {
      host: name,
      alias: reading?.alias ?? null,
      up: reading !== undefined,
      system: sample?.system ?? null,
      processors: sample?.processors ?? null,
      cpu_pct: sample?.cpuPercent ?? null,
      ram_pct: sample?.memory?.percent ?? null,
      ram_used_bytes: sample?.memory?.usedBytes ?? null,
      ram_total_bytes: sample?.memory?.totalBytes ?? null,
      gpu_pct: sample?.gpuPercent ?? null,
      gpus: (sample?.gpus ?? []).map((gpu) => ({
        name: gpu.name,
        pct: gpu.percent ?? null,
        used_bytes: gpu.memory?.usedBytes ?? null,
        total_bytes: gpu.memory?.totalBytes ?? null,
        celsius: gpu.celsius ?? null,
      })),
      load_1: sample?.load?.[0] ?? null,
      load_5: sample?.load?.[1] ?? null,
      load_15: sample?.load?.[2] ?? null,
      levels: Object.fromEntries(METRICS.map((metric) => [metric, level(host, metric)])),
      ...lockData(reading?.lock),
      error: error?.message ?? null,
      error_code: error?.code ?? null,
    };
  });
  const row = (host: HostState): string[] => [
    host.name,
    ...METRICS.map((metric) => {
      const found = level(host, metric);
      return found ? `${Math.floor(host.history[metric].at(-1)!)}%${MARKS[found]}` : "-";
    }),
    host.reading?.sample.load?.map((load) => load.toFixed(2)).join(" ") ?? "-",
    host.reading ? host.reading.lock.text : `down: ${host.error?.message}`,
  ];
  return {
    text: (screen) =>
      tableText({
        header: ["host", ...METRICS, "load", "state"],
        rows: hosts.map(row),
        styleOf: (cell) => /%!!$|^down: /.test(cell) ? STYLES.critical : /%!$/.test(cell) ? STYLES.warning : undefined,
      }, screen),
    data: () => ({ hosts: records }),
    rows: () => ({ columns: COLUMNS, records }),
  };
}
