import type { Job } from "../records.ts";

interface SqlView {
  /** Each column's name, and what it is made from. */
  readonly columns: Readonly<Record<string, string>>;
  readonly from: string;
}

const time = (micros: string): string =>
  `strftime('%Y-%m-%dT%H:%M:%S', ${micros} / 1000000, 'unixepoch') || printf('.%06dZ', ${micros} % 1000000)`;

/** A task that ran has a stream even where it wrote nothing, if its action has that stream at all. */
const stream = (name: string): string =>
  `CASE WHEN task.status = 'running' THEN NULL
     WHEN task.${name} NOTNULL THEN astu_output(task.${name}, task.param, target.host, target.user, target.ip)
     WHEN (task.status = 'complete' OR task.sent) AND instr(job.fields, '"${name}"')
     THEN '' END`;

const earlierStream = (name: string): string =>
  `CASE WHEN attempt.value ->> '${name}' NOTNULL
     THEN astu_output(attempt.value ->> '${name}', task.param, target.host, target.user, target.ip)
     WHEN attempt.value ->> 'sent' THEN '' END`;

const cut = (name: string): string =>
  `coalesce((SELECT cut FROM main.body WHERE body.id = task.${name} AND hash NOTNULL), 0)`;

const LATEST = "job.key = $latest";
const TASKS = `main.job JOIN main.task ON task.job = job.key
  JOIN main.target ON target.job = task.job AND target.number = task.target`;
const WHICH_TASK = {
  job_id: "job.id",
  latest: LATEST,
  task_id: "task.id",
  target: "iif(target.uri = 'local:', 'local://localhost', target.uri)",
  host: "target.host",
  param: "task.param",
};

/** The public face of the schema, as docs/reference/results.md promises it. Columns may be added, but not renamed or removed. */
export const SQL_VIEWS: Readonly<Record<string, SqlView>> = {
  jobs: {
    from: "main.job",
    columns: {
      job_id: "job.id",
      latest: LATEST,
      started_at: time("job.started_at"),
      action: "job.action",
      command: "astu_redact(job.command)",
      target_count: "job.target_count",
      task_count: "job.task_count",
      running: "job.open",
      imported: "job.imported",
      shard: "job.shard",
      shard_count: "job.run ->> 'count'",
      missing_shard_count: `iif(job.imported AND job.run NOTNULL,
        (job.run ->> 'count') - (SELECT count(*) FROM main.part WHERE part.job = job.key), 0)`,
      // As `name`, it would make that of `tasks` ambiguous in a join.
      job_name: "job.name",
    },
  },
  tasks: {
    from: TASKS,
    columns: {
      ...WHICH_TASK,
      name: "target.name",
      status: "task.status",
      sent: "task.sent",
      exitcode: "task.exitcode",
      error: "task.error",
      error_code: "task.error_code",
      suggestion: "task.suggestion",
      ended_by: "task.ended_by",
      started_at: time("(task.phases ->> '$[0][1]')"),
      duration_ms:
        "((task.phases ->> '$[#-1][1]') + (task.phases ->> '$[#-1][2]') - (task.phases ->> '$[0][1]')) / 1e3",
    },
  },
  outputs: {
    from: TASKS,
    columns: {
      ...WHICH_TASK,
      status: "task.status",
      exitcode: "task.exitcode",
      stdout: stream("stdout"),
      stderr: stream("stderr"),
      stdout_cut_bytes: cut("stdout"),
      stderr_cut_bytes: cut("stderr"),
      cut_bytes: `${cut("stdout")} + ${cut("stderr")}`,
    },
  },
  attempts: {
    from: `${TASKS} JOIN json_each(task.attempts) AS attempt`,
    columns: {
      ...WHICH_TASK,
      attempt: "attempt.key + 1",
      ...Object.fromEntries(
        ["status", "sent", "exitcode", "error", "error_code"].map((name) => [name, `attempt.value ->> '${name}'`]),
      ),
      started_at: time("(attempt.value ->> 'phases' ->> '$[0][1]')"),
      stdout: earlierStream("stdout"),
      stderr: earlierStream("stderr"),
    },
  },
  phases: {
    from: `${TASKS} JOIN json_each(task.phases) AS step`,
    columns: {
      ...WHICH_TASK,
      phase: "step.value ->> 0",
      started_at: time("(step.value ->> 1)"),
      duration_ms: "(step.value ->> 2) / 1e3",
      error: "step.value ->> 3",
    },
  },
};

/** The statements that make the views for one connection, of every job or of one. */
export function createViews(latest = 0, only?: Job): string {
  const where = only ? `WHERE job.key = ${only.key}` : "";
  return Object.entries(SQL_VIEWS).map(([name, { columns, from }]) =>
    `CREATE TEMP VIEW ${name} (${Object.keys(columns).join()})
     AS SELECT ${Object.values(columns).join().replace("$latest", String(latest))} FROM ${from} ${where};`
  ).join("\n");
}
