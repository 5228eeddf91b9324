import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fromRoot } from "../../../scripts/root.ts";
import { SQL_VIEWS } from "../../../src/store/sql/views.ts";
import { type Sandbox, sandbox } from "../../support/astu.ts";
import { until } from "../../support/wait.ts";

type Row = Record<string, unknown>;
const COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)";

async function rows(box: Sandbox, ...args: string[]): Promise<Row[]> {
  const { data, error } = await box.json<{ rows: Row[] }>("sql", ...args);
  assert.equal(error, undefined);
  return data.rows;
}

function run(box: Sandbox, params: string, ...args: string[]) {
  return box.astuWith({ stdin: params }, "run", "--confirm=1", ...args);
}

Deno.test("the views agree with the other commands, and hold what each host wrote", async () => {
  await using box = await sandbox();
  await run(box, "", "--max-output=1000", "seq 5000");
  const [cut] = await box.tasks() as unknown as Row[];
  const script = "case {param} in bad) printf 'a\\377';; nul) printf 'a\\0b';; big) seq 300000; echo big;; " +
    "none) exit 3;; *) echo I am {param};; esac";
  await run(box, "one two bad nul big none", script);

  const tasks = await box.tasks();
  const outputs = await rows(box, "SELECT *, typeof(stdout) AS type FROM outputs WHERE latest ORDER BY task_id");
  const shared = (
    { task_id, target, param, status, exitcode, stdout, stderr }: Row | typeof tasks[0],
  ) => [task_id, target, param, status, exitcode, stdout, stderr];
  assert.deepEqual(outputs.map(shared), tasks.map(shared));
  assert.deepEqual(outputs.map(({ type }) => type), ["text", "text", "blob", "blob", "text", "text"]);
  assert.partialDeepStrictEqual(outputs.slice(1, 4), [
    { host: "localhost", stdout: "I am two\n" },
    { stdout_base64: "Yf8=" },
    { stdout_base64: "YQBi" },
  ]);
  assert.deepEqual(await rows(box, "SELECT param FROM outputs WHERE stdout REGEXP '^I am t.o$'"), [{ param: "two" }]);

  const { jobs } = (await box.json<{ jobs: Row[] }>("jobs")).data;
  assert.deepEqual(
    await rows(box, "SELECT job_id, started_at, command, task_count, job_name AS name FROM jobs ORDER BY 2 DESC"),
    jobs.map(({ state: _state, counts: _counts, ...job }) => job),
  );
  const counts = Object.keys(SQL_VIEWS).map((view) => `(SELECT count(DISTINCT job_id) FROM ${view}) AS ${view}`);
  assert.deepEqual(
    await rows(box, "-j", String(jobs[1].job_id), `SELECT ${counts}, stdout, cut_bytes FROM outputs`),
    [{ jobs: 1, tasks: 1, outputs: 1, attempts: 0, phases: 1, stdout: cut.stdout, cut_bytes: cut.cut_bytes }],
  );
  const [traced] = (await box.json<{ tasks: { task_id: number; phases: Row[] }[] }>("trace")).data.tasks;
  const task = `WHERE latest AND task_id = ${traced.task_id}`;
  assert.deepEqual(await rows(box, `SELECT phase, started_at, duration_ms, error FROM phases ${task}`), traced.phases);
  assert.deepEqual(await rows(box, `SELECT started_at FROM tasks ${task}`), [{
    started_at: traced.phases[0].started_at,
  }]);
});

Deno.test("each format keeps values exact, and text inert", async () => {
  await using box = await sandbox();
  const query = "SELECT 9223372036854775807 a, NULL a, '=cmd()' a_2, x'1bff' b, -1e999 c; -- done; really";
  const shown = async (format: string) => (await box.astuWith({ stdin: query }, "sql", "-o", format, "-")).stdout;
  assert.equal(
    await shown("jsonl"),
    '{"a":9223372036854775807,"a_3":null,"a_2":"=cmd()","b":"\\u001b\ufffd","b_base64":"G/8=","c":-9e999}\n',
  );
  assert.equal(await shown("csv"), "a,a_3,a_2,b,c\n9223372036854775807,,'=cmd(),\x1b\ufffd,-9e999\n");
  assert.match(await shown("text"), /\| 9223372036854775807 \| NULL \| =cmd\(\) \| \\x1b\\xff \| -Infinity \|/);
});

Deno.test("nothing but one query runs, though Deno grants everything", async () => {
  const command = [Deno.execPath(), "run", "-qA", `--config=${fromRoot("deno.json")}`, fromRoot("main.ts")];
  await using box = await sandbox({ command });
  await run(box, "", "echo kept");
  const refusals: [string, RegExp][] = [
    ["WITH x AS (SELECT 1) DELETE FROM chunk", /only reads/],
    ["/* */ VACUUM INTO 'copy.db'", /only reads/],
    ["ATTACH 'copy.db' AS copy", /only reads/],
    ["PRAGMA user_version = 9", /only reads/],
    ["SELECT * FROM pragma_optimize", /only reads/],
    ["SELECT load_extension('none')", /only reads/],
    ["SELECT ';'; DELETE FROM chunk", /more than one statement/],
    ["; /* nothing */", /empty/],
    ["SELECT $host", /\$host is a parameter/],
    ["SELECT count(*) FROM task", /private\n.*Did you mean tasks\?/],
    ["SELECT * FROM ouputs", /no such table: ouputs\n.*Did you mean outputs\?/],
    ["SELECT t.exit_code FROM tasks t", /no such column: t.exit_code\n.*Did you mean exitcode\?/],
    ["SELECT stdout FROM tasks", /stdout is a column of outputs/],
    ["SELEC 1", /near "SELEC": syntax error/],
    ["SELECT json(stdout) FROM outputs", /malformed JSON/],
    ["SELECT 'a' REGEXP '('", /Unterminated group/],
  ];
  for (const [query, reason] of refusals) {
    const { code, stdout, stderr } = await box.astu("sql", query);
    assert.match(stderr, reason, `${query}: ${stderr}`);
    assert.deepEqual([code, stdout], [2, ""], query);
  }
  assert.ok(!existsSync(`${box.dir}/copy.db`));
  assert.deepEqual(await rows(box, "SELECT stdout FROM outputs"), [{ stdout: "kept\n" }]);
});

Deno.test("rows stream until the reader goes, and a late failure is still one JSON document", async () => {
  await using box = await sandbox();
  const endless = [...box.command, "sql", "-o", "csv", `${COUNTING} SELECT i FROM n`];
  const piped = await box.exec(["bash", "-o", "pipefail", "-c", '"$@" | head -2', "bash", ...endless]);
  assert.deepEqual([piped.code, piped.stdout, piped.stderr], [0, "i\n1\n", ""]);
  const wide = `${COUNTING} SELECT i, hex(zeroblob(5000)), json(iif(i < 900, 1, 'x')) FROM n`;
  assert.match((await box.json("sql", wide)).error?.message ?? "", /malformed JSON/);
  assert.deepEqual(
    (await rows(box, `${wide} LIMIT 800`)).map(({ i }) => i),
    Array.from({ length: 800 }, (_, i) => i + 1),
  );
});

Deno.test("a query that selects no output reads no body", async () => {
  await using box = await sandbox();
  await run(box, "", "--max-output=0", "head -c 90000000 /dev/zero");
  assert.equal((await box.json("sql", "SELECT length(stdout) FROM outputs")).error?.code, "LIMIT_EXCEEDED");
  const joined = "SELECT count(*) n, max(cut_bytes) cut FROM tasks LEFT JOIN outputs USING (job_id, task_id)";
  assert.deepEqual(await rows(box, joined), [{ n: 1, cut: 0 }]);
  assert.deepEqual(await rows(box, "SELECT count(*) n FROM outputs"), [{ n: 1 }]);
});

Deno.test("a running job can be queried, and a killed one has lost and canceled tasks", async () => {
  await using box = await sandbox();
  const wait = "touch {param}; while [ -e {param} ]; do sleep 0.1; done";
  const job = box.spawn("run", "--confirm=1", "--concurrency=1", wait);
  await ReadableStream.from([new TextEncoder().encode("a b")]).pipeTo(job.stdin);
  await until(() => existsSync(`${box.dir}/a`));
  const query = "SELECT running, group_concat(status ORDER BY task_id) s FROM jobs JOIN tasks USING (job_id)";
  assert.deepEqual(await rows(box, query), [{ running: 1, s: "running,pending" }]);
  job.kill("SIGKILL");
  await job.output();
  assert.deepEqual(await rows(box, query), [{ running: 0, s: "lost,canceled" }]);
});

Deno.test("the manual names every column of every view", () => {
  const [, common, ...items] = Deno.readTextFileSync(fromRoot("docs/reference/results.md")).split(/^## SQL|^- (?=`)/m);
  for (const [view, { columns }] of Object.entries(SQL_VIEWS)) {
    const sections = [common, items.find((text) => text.startsWith(`\`${view}\``))];
    for (const column of Object.keys(columns)) {
      assert.ok(sections.join().includes(`\`${column}\``), `${view}.${column}`);
    }
  }
});
