import { plural } from "../base/plural.ts";
import type { Inventory, InventoryHost, UpdatePolicy } from "../inventory/host.ts";
import type { TaskWithResult } from "../store/queries/tasks.ts";
import { escapeLine } from "./terminal/escape.ts";
import type { Style } from "./terminal/screen.ts";
import { tableText } from "./formats/table.ts";
import { shownUri } from "./results/tasks.ts";
import { lazily, type View } from "./formats/view.ts";

const HOST_COLUMNS = ["name", "address", "ssh_user", "port", "tags", "groups"];
const POLICY_COLUMNS = [
  "refresh_package_index",
  "preview_upgrades",
  "require_manual_approval",
  "allow_reboot",
  "require_dry_run",
  "hold",
];
const CHECK_STYLES: Readonly<Record<string, Style>> = { ok: "green", failed: "red" };

/** Each host, with its effective policy. */
export function hostsView(path: string, hosts: readonly InventoryHost[]): View {
  const header = ["name", "login", "@groups, tags", "policy"];
  // At a terminal each phrase has a line, so that wrapping never parts a "no" from its word.
  const cells = (host: InventoryHost, terminal: boolean): string[] => [
    host.name,
    loginText(host),
    [...host.groups.map((group) => `@${group}`), ...host.tags].join(", "),
    policyPhrases(host.update).join(terminal ? "\n" : ", "),
  ];
  const flat = (host: InventoryHost) => ({
    ...hostRecord(host),
    tags: host.tags.join(),
    groups: host.groups.join(),
    ...policyRecord(host.update),
    hold: host.update.hold.join(),
    update: undefined,
  });
  return {
    text: (screen) => tableText({ header, rows: lazily(hosts, (host) => cells(host, screen.terminal)) }, screen),
    data: () => ({ path, hosts: lazily(hosts, hostRecord) }),
    rows: () => ({ columns: [...HOST_COLUMNS, ...POLICY_COLUMNS], records: lazily(hosts, flat) }),
  };
}

/** The hosts that an edit added or removed. */
export function editView(path: string, did: "Added" | "Removed", hosts: readonly InventoryHost[]): View {
  const line = ({ name, user, address, port }: InventoryHost): string => {
    const login = `${user ? `${user}@` : ""}${address}${port ? `, port ${port}` : ""}`;
    return `${did} ${name} (${login}) ${did === "Added" ? "to" : "from"} ${path}`;
  };
  return { ...hostsView(path, hosts), text: () => hosts.map((host) => `${escapeLine(line(host))}\n`) };
}

/** An inventory that has no fault. */
export function validView({ path, hosts }: Inventory): View {
  const record = { path, valid: true, host_count: hosts.length };
  return {
    text: () => [`${escapeLine(path)} is valid, with ${plural(hosts.length, "host")}\n`],
    data: () => record,
    rows: () => ({ columns: Object.keys(record), records: [record] }),
  };
}

/** Whether each host let us log in and run a command. */
export function checkView(jobId: string, tasks: readonly TaskWithResult[]): View {
  const records = tasks.map((task) => ({
    name: task.name,
    target: shownUri(task),
    status: task.status === "complete" ? "ok" : task.status,
    error: task.error?.message ?? (task.exitcode ? `'true' exited with ${task.exitcode}` : null),
    error_code: task.error?.code ?? (task.exitcode ? "COMMAND_FAILED" : null),
  }));
  const header = ["name", "target", "status", "error"];
  const rows = records.map(({ name, target, status, error }) => [name ?? "", target, status, error ?? ""]);
  return {
    text: (screen) =>
      tableText({ header, rows, styleOf: (cell, column) => column === 2 ? CHECK_STYLES[cell] : undefined }, screen),
    data: () => ({ job_id: jobId, hosts: records }),
    rows: () => ({ columns: [...header, "error_code"], records }),
  };
}

function loginText({ user, address, port }: InventoryHost): string {
  return `${user ? `${user}@` : ""}${address.includes(":") ? `[${address}]` : address}${port ? `:${port}` : ""}`;
}

/** The example that `init` wrote. */
export function exampleView(path: string): View {
  return {
    text: () => [`Wrote an example to ${escapeLine(path)}. Edit it, then try 'astu inventory check'.\n`],
    data: () => ({ path }),
    rows: () => ({ columns: ["path"], records: [{ path }] }),
  };
}

function hostRecord({ name, address, user, port, tags, groups, update }: InventoryHost): Record<string, unknown> {
  return { name, address, ssh_user: user ?? null, port: port ?? null, tags, groups, update: policyRecord(update) };
}

function policyPhrases(policy: UpdatePolicy): string[] {
  return [
    policy.requireManualApproval && "needs approval",
    policy.allowReboot && "may reboot",
    policy.requireDryRun !== policy.requireManualApproval && (policy.requireDryRun ? "needs a dry run" : "no dry run"),
    policy.hold.length > 0 && `holds ${policy.hold.join(" ")}`,
    !policy.refreshPackageIndex && "no refresh",
    !policy.previewUpgrades && "no preview",
  ].filter((phrase) => phrase !== false);
}

function policyRecord(policy: UpdatePolicy): Record<string, boolean | readonly string[]> {
  return {
    refresh_package_index: policy.refreshPackageIndex,
    preview_upgrades: policy.previewUpgrades,
    require_manual_approval: policy.requireManualApproval,
    allow_reboot: policy.allowReboot,
    require_dry_run: policy.requireDryRun,
    hold: policy.hold,
  };
}
