import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { shellQuote } from "../../../src/base/shell/shell_quote.ts";
import { splitCommandWords } from "../../../src/cli/split_words.ts";
import { sandbox } from "../../support/astu.ts";
import { generateKey } from "../../support/keys.ts";
import { startServe } from "../../support/serve.ts";
import { openTerminal } from "../../support/terminal.ts";
import { until } from "../../support/wait.ts";

const ENDLESS = `sql 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n'`;

Deno.test("serve answers teammates' result commands, and nothing else", async (t) => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", `echo ${"wide ".repeat(30)}`);
  const server = await startServe(box);
  const ask = (line: string, stdin?: string) => box.exec([...server.ssh(), line], { stdin });
  const queries = async () =>
    (await box.exec(["ps", "-o", "pid=", "--ppid", String(server.pid)])).stdout.split("\n").filter(Boolean).length;

  await t.step("each command answers as it does here", async () => {
    for (const line of ["freq", "diff", "out stdout --raw", "trace", "jobs -o csv", "tasks --json", "freq -j ffff0"]) {
      const [far, near] = await Promise.all([ask(line), box.astu(...line.split(" "))]);
      assert.deepEqual([far.code, far.stdout, far.stderr], [near.code, near.stdout, near.stderr], line);
    }
    assert.match((await ask("astu sql -o csv -", "SELECT count(*) AS n FROM jobs")).stdout, /^n\r?\n1\r?\n$/);
    assert.match(server.said(), /"ann" from 127.0.0.1 with SHA256:\S+: jobs -o csv/);
  });

  await t.step("other commands, and flags that name a file, are refused", async () => {
    const file = join(box.dir, "chosen");
    const lines = [
      `run --confirm=1 touch ${file}`,
      "shell 127.0.0.1",
      "gc",
      `import ${file}`,
      `report --out ${file}`,
      "inventory list",
      `--data-dir ${file} jobs`,
      `jobs --data-dir=${file}`,
      `output --out-dir ${file}`,
      "jobs --allow-net 127.0.0.1",
      "jobs -qv",
    ];
    for (const line of lines) {
      assert.partialDeepStrictEqual(
        await ask(line).then((r) => [r.code, /not served/.test(r.stderr)]),
        [2, true],
        line,
      );
    }
    const others = [
      [`jobs > ${file}`, /no shell/],
      [`freq -f ${file}`, /not a flag/],
      [`freq -T file:${file}`, /is a file/],
      [`sql "ATTACH '${file}' AS x"`, /read/],
      [`sql "VACUUM INTO '${file}'"`, /read/],
      [`sql "SELECT writefile('${file}', 'x')"`, /writefile/],
      [`sql "SELECT load_extension('${file}')"`, /only reads/],
      ["freq 'open", /unfinished '/],
    ] as const;
    for (const [line, message] of others) {
      const { code, stderr } = await ask(line);
      assert.equal(code, 2, line);
      assert.match(stderr, message);
    }
    assert.match((await box.exec([...server.ssh("-o", `SetEnv=ASTU_DATA_DIR=${file}`), "freq"])).stdout, /wide/);
    assert.deepEqual(readdirSync(box.dir), []);
    assert.match((await box.exec(server.ssh())).stderr, /no shell/);
    assert.notEqual((await box.exec([...server.ssh("-s"), "sftp"])).code, 0);
  });

  await t.step("an endless query holds up no one, and ends when its caller goes", async () => {
    const caller = box.start([...server.ssh(), ENDLESS]);
    await until(async () => await queries() === 1);
    assert.equal((await ask("jobs")).code, 0);
    const more = [1, 2, 3].map(() => box.start([...server.ssh(), "sql -"], {}, "piped"));
    await until(async () => await queries() === 4);
    assert.match((await ask("jobs")).stderr, /4 commands running already/);
    for (const each of [caller, ...more]) each.kill("SIGKILL");
    await until(async () => await queries() === 0);
  });

  await t.step("a query that wants too much memory is told so", async () => {
    const { code, stderr } = await ask(`sql "SELECT zeroblob(8e8) || 1, zeroblob(8e8) || 2, zeroblob(8e8) || 3"`);
    assert.equal(code, 2);
    assert.match(stderr, /ran out of memory/);
  });

  await t.step("under ssh -t a table fits the terminal, and Ctrl-C ends a query", async () => {
    await using tty = await openTerminal(box, [...server.ssh("-t"), "freq stdout"], { columns: 50 });
    assert.equal(await tty.exitCode(), 0);
    await using near = await openTerminal(box, [...box.command, "freq", "stdout"], { columns: 50 });
    await near.exitCode();
    assert.equal(await tty.screen(), await near.screen());

    await using slow = await openTerminal(box, [...server.ssh("-t"), ENDLESS]);
    await until(async () => await queries() === 1);
    await slow.press("C-c");
    assert.equal(await slow.exitCode(), 130);
    assert.equal(await queries(), 0);
  });

  await t.step("a key that is taken out of the file is refused", async () => {
    box.write(server.authorizedKeys, `${await generateKey(join(box.home, "other"), "ed25519")}\n`);
    assert.match((await ask("jobs")).stderr, /Permission denied \(publickey\)/);
  });

  await t.step("after a restart it has the same host key, and --timeout ends a query", async () => {
    assert.equal(await server.stop(), 143);
    const again = await startServe(box, "--timeout", "1s");
    assert.equal(again.fingerprint, server.fingerprint);
    const { code, stderr } = await box.exec([...again.ssh(), ENDLESS]);
    assert.equal(code, 2);
    assert.match(stderr, /took over 1s/);
  });
});

Deno.test("serve does not start without keys to let in", async () => {
  await using box = await sandbox();
  assert.match((await box.astu("serve")).stderr, /needs --authorized-keys/);
  for (const file of ["absent", box.write("empty", "# nobody\n")]) {
    const { code, stderr } = await box.astuWith({ timeoutMs: 20_000 }, "serve", "-p", "0", "--authorized-keys", file);
    assert.equal(code, 2);
    assert.ok(stderr.includes(file), stderr);
  }
});

Deno.test("a served command line is split as a shell would, and nothing in it is expanded", async () => {
  await fc.assert(
    fc.property(
      fc.array(fc.string()),
      (words) => assert.deepEqual(splitCommandWords(words.map(shellQuote).join(" ")), words),
    ),
    { seed: 9 },
  );
  assert.deepEqual(splitCommandWords(String.raw` a\ b "c\"\d"'e' $HOME * ""`), ["a b", 'c"\\de', "$HOME", "*", ""]);
});
