import { AstuError, systemReason } from "../base/error.ts";
import { redact } from "../base/redact.ts";
import type { HostPlan } from "./host_plan.ts";

const LONGEST_SUMMARY = 1000;

export interface AuditEntry {
  readonly action: string;
  readonly status: string;
  readonly exitcode?: number;
  readonly command: string;
  readonly result: string;
}

/** Who is acting, and in which job. */
export interface AuditSource {
  readonly operator: string;
  readonly jobId: string;
  readonly mode: "dry-run" | "run";
}

/** A file of JSON lines that only grows. Each line is one append, so several processes can share it. */
export class AuditLog {
  /** Why a line could not be written, if one could not. The log has a gap from then on. */
  failure?: AstuError;
  readonly #folder: string;
  readonly #source: AuditSource;

  constructor(folder: string, source: AuditSource) {
    this.#folder = folder;
    this.#source = source;
  }

  /** Throws if it cannot be opened for writing. */
  check(): void {
    this.#append("", false);
  }

  /** A `durable` line is on the disk when this returns, with all those before it. */
  write({ host, approval }: HostPlan, entry: AuditEntry, durable = false): void {
    const { operator, jobId, mode } = this.#source;
    const line = JSON.stringify({
      time: new Date().toISOString(),
      operator,
      job_id: jobId,
      mode,
      host: host.name,
      address: host.address,
      action: entry.action,
      approval,
      status: entry.status,
      exit_status: entry.exitcode ?? null,
      command: summary(entry.command),
      result: summary(entry.result),
    });
    this.#append(`${line}\n`, durable);
  }

  /** It is opened for each line, so that it can be rotated during a job. */
  #append(text: string, durable: boolean): void {
    const path = `${this.#folder}/audit.log`;
    try {
      Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      using file = Deno.openSync(path, { append: true, create: true, mode: 0o600 });
      for (let rest = new TextEncoder().encode(text); rest.length > 0;) rest = rest.subarray(file.writeSync(rest));
      if (durable) file.syncDataSync();
    } catch (cause) {
      throw this.failure = new AstuError("STORE_FAILED", `cannot write the audit log: ${systemReason(cause)}`, {
        suggestion: `No upgrade starts without its record. Check the owner and mode of ${path}, and the space there.`,
        cause,
      });
    }
  }
}

/** Redacted first, since half a URI's password would not be known for one. */
function summary(text: string): string {
  return redact(text).slice(0, LONGEST_SUMMARY);
}
