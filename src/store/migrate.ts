import { redact } from "../base/redact.ts";
import { type DataFolder, filesIn, readIfThere, writePrivately } from "./data_folder.ts";
import { type Database, isOutOfSpace } from "./database.ts";
import { storedSettings } from "./writing/private_options.ts";
import { LATEST_VERSION, SCHEMA_CHANGES } from "./schema.ts";
import type { ShardedRun } from "./records.ts";

/** A job's settings become its request. Its action's options, `cwd` and `spooled` stay where they were. */
const SETTINGS_TO_REQUESTS = `PRAGMA secure_delete = ON;
  UPDATE job SET settings = json_remove(
    json_set(settings, '$.action.name', action, '$.targets', json('{}'), '$.pace', settings -> 'job', '$.access',
      json_patch('{}', json_object('ssh', settings -> 'ssh', 'secrets', settings -> 'secrets', 'allowNet', settings -> 'allowNet'))),
    '$.job', '$.ssh', '$.secrets', '$.allowNet')
  WHERE settings -> 'job' IS NOT NULL`;

/** Brings a database to the latest version. */
export function migrate(database: Database, folder: DataFolder): void {
  const found = database.version;
  if (found === LATEST_VERSION) return;
  const step = (from: number, change: () => void): void =>
    database.transaction(() => {
      // Another process may have got here first.
      if (database.version !== from) return;
      change();
      database.script(`PRAGMA user_version = ${from + 1}`);
    });
  for (const [from, sql] of SCHEMA_CHANGES.entries()) if (from >= found) step(from, () => database.script(sql));
  try {
    step(SCHEMA_CHANGES.length, () => {
      if (found === 0) return;
      database.script(SETTINGS_TO_REQUESTS);
      takeSecretsOut(database, folder);
    });
    if (found > 0) database.shrinkLog();
  } catch (error) {
    // The tables can be used as they are, and `gc` must be able to make room. The next run tries again.
    if (!isOutOfSpace(error)) throw error;
  }
}

/** No resume of those releases ran a failed command again, so its secrets are not kept for one. */
const LEFT_WORK = "SELECT 1 FROM task WHERE job = ? AND status <> 'complete' AND NOT (status = 'failed' AND sent)";

interface JobRow {
  id: string;
  action: string;
  command: string;
  settings: string;
  run: string | null;
  shard: number | null;
}

function takeSecretsOut(database: Database, folder: DataFolder): void {
  database.script("PRAGMA secure_delete = ON");
  for (const { key } of database.all<{ key: number }>("SELECT key FROM job")) {
    const job = database.get<JobRow>("SELECT id, action, command, settings, run, shard FROM job WHERE key = ?", key)!;
    const run: ShardedRun | undefined = job.shard === null ? undefined : JSON.parse(job.run!);
    const settings = storedSettings(
      folder,
      { ...job, settings: JSON.parse(job.settings) },
      run,
      database.get(LEFT_WORK, key) !== undefined,
    );
    database.run("UPDATE job SET command = ?, settings = ? WHERE key = ?", redact(job.command), settings, key);
  }
  // Earlier copies of a row linger in the unused parts of its table's pages, and in free pages.
  database.script(`CREATE TEMP TABLE clean_job AS SELECT * FROM job; DELETE FROM job;
    INSERT INTO job SELECT * FROM clean_job; DROP TABLE clean_job`);
  database.all("PRAGMA incremental_vacuum");
  database.script("PRAGMA secure_delete = FAST");
  redactLogs(folder);
}

/** A log's first line is its command line. The server's log has its callers' too. */
function redactLogs(folder: DataFolder): void {
  for (const { path, name, changedAt } of filesIn(folder.logs)) {
    if (!name.endsWith(".log")) continue;
    const text = readIfThere(path) ?? "";
    const clean = text.replace(/ (?:cli: command line:|serve:) .*/g, (line) => redact(line));
    if (clean === text) continue;
    writePrivately(path, clean);
    Deno.utimeSync(path, changedAt / 1e6, changedAt / 1e6);
  }
}
