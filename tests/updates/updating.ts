import { join } from "node:path";
import type { JsonDocument, Sandbox } from "../support/astu.ts";
import type { DebianFleet } from "../support/debian_fleet.ts";
import type { DebianHost } from "../support/debian_host.ts";

export interface HostJson {
  host: string;
  status: string;
  approval: string;
  resumed_from: string | null;
  resumed_because: string | null;
  next_resumes_from: string | null;
  steps: { step: string; status: string; summary: string; exit_status: number | null; detail: string | null }[];
  earlier_applies: { status: string; exit_status: number | null; log: string }[];
  reboot: { allowed: boolean; required: boolean | null; rebooted: boolean; reasons: string[] };
}

export interface UpdateJson {
  counts: Record<string, number>;
  hosts: HostJson[];
  packages: Record<string, unknown>[];
  reboot_required: string[];
}

/** Lists the fleet's hosts in the sandbox's inventory. Each logs in as `ops`, unless its entry says otherwise. */
export function writeInventory(
  fleet: DebianFleet,
  entries: Record<string, Record<string, unknown>> = {},
  update: Record<string, unknown> = { require_dry_run: false },
): void {
  const hosts = fleet.hosts.map(({ name, address, port }) => ({
    name,
    address,
    port,
    ssh_user: "ops",
    ...entries[name],
  }));
  fleet.write("config/inventory.yml", JSON.stringify({ defaults: { update }, hosts }));
}

/** Runs `astu updates`, and gives its exit code with its JSON. */
export async function updates(box: Sandbox, ...args: string[]): Promise<JsonDocument<UpdateJson> & { code: number }> {
  const { code, stdout, stderr } = await box.astu("updates", ...args, "--json");
  if (stdout === "") throw new Error(`no JSON:\n${stderr}`);
  return { code, ...JSON.parse(stdout) };
}

/** Each host's steps, as `ok ok blocked ok`. */
export function statuses({ data }: JsonDocument<UpdateJson>): string[] {
  return data.hosts.map(({ steps }) => steps.map(({ status }) => status).join(" "));
}

/** As dpkg has it: `installed 1.0`. */
export async function stateOf(host: DebianHost, name = "hello-astu"): Promise<string> {
  return (await host.sh(`dpkg-query -W -f '\${db:Status-Status} \${Version}' ${name}`)).stdout;
}

export function auditPath(box: Sandbox): string {
  return join(box.dataDir, "logs/audit.log");
}

export function auditLines(box: Sandbox): Record<string, unknown>[] {
  return Deno.readTextFileSync(auditPath(box)).trimEnd().split("\n").map((line) => JSON.parse(line));
}
