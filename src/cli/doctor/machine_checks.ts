import { statfsSync } from "node:fs";
import { formatSize } from "../../base/bytes.ts";
import { toAstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { chooseConcurrency } from "../../engine/concurrency.ts";
import { damage } from "../../store/health.ts";
import { listJobs } from "../../store/queries/jobs.ts";
import type { Finding } from "../../views/doctor.ts";
import type { Cli } from "../cli.ts";

const LOW_SPACE = 500 << 20;
/** The type that Linux gives NFS, SMB, CIFS and SMB2. */
const NETWORK_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42];

/** An error as a finding. */
export function failed(thrown: unknown): Finding {
  const { message, suggestion } = toAstuError(thrown);
  return { status: "fail", message, fix: suggestion ?? "Run again with -v, to see the log." };
}

export function* checkDataFolder(cli: Cli): Iterable<Finding> {
  const { path, database } = cli.folder;
  try {
    const problem = damage(cli.store);
    const holds = (): string =>
      `${plural(listJobs(cli.store).length, "job")} in ${formatSize(Deno.statSync(database).size)}`;
    yield problem
      ? {
        status: "fail",
        message: `${database} is damaged: ${problem}`,
        fix: "Move it aside, and astu starts a new one.",
      }
      : { status: "ok", message: `${path} holds ${holds()}` };
    if (Deno.statSync(path).mode! & 0o077) {
      yield { status: "warn", message: "other users can look into it", fix: `chmod 700 ${shellQuote(path)}` };
    }
    const { bavail, bsize, type } = statfsSync(path);
    const message = `${formatSize(bavail * bsize)} is free on its disk`;
    yield bavail * bsize < LOW_SPACE
      ? { status: "warn", message, fix: "astu gc --before 30d" }
      : { status: "ok", message };
    if (NETWORK_FILE_SYSTEMS.includes(type)) {
      const fix = "Set ASTU_DATA_DIR to a folder on a local disk.";
      yield { status: "warn", message: "it is on a network file system, where SQLite's locks may not hold", fix };
    }
  } catch (error) {
    yield failed(error);
  }
}

export function* checkLimits({ machine }: Cli): Iterable<Finding> {
  const { concurrency, lowered } = chooseConcurrency(undefined, [{ kind: "ssh", host: "" }], machine);
  const message = `the limit of ${machine.openFileLimit} open files ${lowered ? "allows only" : "allows the usual"} ` +
    `${concurrency} connections at once`;
  yield lowered ? { status: "warn", message, fix: "Raise the hard limit: ulimit -n 4096" } : { status: "ok", message };
  if (Deno.permissions.querySync({ name: "net" }).state !== "granted") {
    yield { status: "ok", message: "--allow-net limits which hosts can be reached" };
  }
}
