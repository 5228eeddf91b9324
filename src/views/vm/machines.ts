import { formatSize } from "../../base/bytes.ts";
import type { MachineStatus } from "../../vm/lasting/machines.ts";
import type { Style } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";

const COLUMNS = [
  "name",
  "target",
  "state",
  "image",
  "architecture",
  "address",
  "ssh_port",
  "cores",
  "memory_mb",
  "accelerator",
  "isolated",
  "created_at",
  "snapshots",
  "host_ports",
];

/** A narrower terminal leaves out the cores and memory, or it would break the addresses. */
const WIDE = 100;

export function machinesView(machines: readonly MachineStatus[]): View {
  const records = machines.map(recordOf);
  const rows = machines.map((machine, index) => [
    machine.name,
    records[index].state,
    ...cellsOf(machine),
    machine.snapshots.join(", "),
    String(machine.cores),
    formatSize(machine.memoryMb * 1024 ** 2),
  ]);
  const header = ["name", "state", "image", "address", "network", "snapshots", "cores", "memory"];
  return {
    text(screen) {
      const shown = (cells: string[]): string[] => screen.columns < WIDE ? cells.slice(0, -2) : cells;
      return tableText({ header: shown(header), rows: rows.map(shown), styleOf }, screen);
    },
    data: () => ({ machines: records }),
    rows: () => ({ columns: COLUMNS, records: records.map(flat) }),
  };
}

/** The machines that `up` was asked for, with what it did to each. */
export function upView(machines: readonly (MachineStatus & { readonly outcome: string })[]): View {
  const records = machines.map((machine) => ({ ...recordOf(machine), outcome: machine.outcome }));
  const rows = machines.map((machine) => [machine.name, machine.outcome, ...cellsOf(machine)]);
  return {
    text: (screen) => tableText({ header: ["name", "outcome", "image", "address", "network"], rows, styleOf }, screen),
    data: () => ({ machines: records }),
    rows: () => ({ columns: [...COLUMNS, "outcome"], records: records.map(flat) }),
  };
}

function cellsOf({ image, architecture, address, isolated, hostPorts = [] }: MachineStatus): string[] {
  return [
    architecture === "amd64" ? image : `${image} (${architecture})`,
    address,
    `${isolated ? "isolated" : "open"}${hostPorts.length > 0 ? `, host ${hostPorts.join()}` : ""}`,
  ];
}

function styleOf(cell: string, column: number): Style | undefined {
  return column !== 1 ? undefined : cell === "stopped" ? "yellow" : "green";
}

function flat(record: ReturnType<typeof recordOf>): Record<string, unknown> {
  return { ...record, snapshots: record.snapshots.join(), host_ports: record.host_ports.join() };
}

function recordOf(machine: MachineStatus) {
  const { name, image, architecture, address, cores, accelerator, isolated, snapshots } = machine;
  return {
    name,
    target: `vm:${name}`,
    state: machine.running ? "running" : "stopped",
    image,
    architecture,
    address,
    ssh_port: machine.sshPort ?? null,
    cores,
    memory_mb: machine.memoryMb,
    accelerator,
    isolated,
    created_at: machine.createdAt,
    snapshots,
    host_ports: machine.hostPorts ?? [],
  };
}
