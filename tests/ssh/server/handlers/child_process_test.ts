import assert from "node:assert/strict";
import { childProcess, type ExecSession } from "../../../../src/ssh/server/mod.ts";
import { until } from "../../../support/wait.ts";
import { door } from "./door.ts";

const throughShell = childProcess(({ command }: ExecSession) => ["sh", "-c", "--", command]);

function isRunning(pid: string): boolean {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}

Deno.test("a child gets stdin, and gives stdout, stderr and its exit code", async () => {
  await using app = await door({ exec: throughShell });
  const data = crypto.getRandomValues(new Uint8Array(65_536)).join().repeat(10);
  const run = await app.ssh(["cat; echo oops >&2; exit 3"], data);
  assert.deepEqual([run.code, run.stderr, run.stdout === data], [3, "oops\n", true]);
  assert.equal((await app.ssh(["kill -TERM $$"])).code, 143);
  assert.equal((await app.ssh(["true"], data)).code, 0);
});

Deno.test("a command stays one word, and a refused or missing program is a failure", async () => {
  const exec = childProcess(({ command }: ExecSession) =>
    command === "no" ? undefined : command === "missing" ? ["/no/such/program"] : ["printf", "<%s>", command]
  );
  await using app = await door({ exec });
  const text = "a; echo $(id) `id` 'b' *";
  assert.partialDeepStrictEqual(await app.ssh([text]), { code: 0, stdout: `<${text}>` });
  assert.equal((await app.ssh(["no"])).code, 126);
  assert.notEqual((await app.ssh(["missing"])).code, 0);
});

Deno.test("a child has only the variables that were allowed", async () => {
  const env = { PATH: "/usr/bin:/bin", MODE: "app" };
  await using app = await door({
    exec: childProcess(["env"], { env, acceptEnv: ["COLOUR", "MODE", "ASTU_SSH_USER"] }),
  });
  const sent = "LD_PRELOAD=/x.so BASH_ENV=/x PATH=/x LC_ALL=../x LANG=C COLOUR=red MODE=client ASTU_SSH_USER=other";
  const run = await app.ssh(["-o", `SetEnv=${sent}`, "a command"]);
  const { ASTU_SSH_FINGERPRINT, ASTU_SSH_USER, ...rest } = Object.fromEntries(
    run.stdout.trim().split("\n").map((line) => line.split("=")),
  );
  assert.match(ASTU_SSH_FINGERPRINT, /^SHA256:/);
  assert.equal(ASTU_SSH_USER, "ada");
  assert.deepEqual(rest, {
    ...env,
    LANG: "C",
    COLOUR: "red",
    ASTU_SSH_ADDRESS: "127.0.0.1",
    SSH_ORIGINAL_COMMAND: "a command",
  });
});

Deno.test("the process group ends with the child, and with the client", async () => {
  await using app = await door({ exec: throughShell });
  const left = (await app.ssh(["sleep 60 & echo $!"])).stdout.trim();
  assert.match(left, /^\d+$/);
  await until(() => !isRunning(left));

  const tty = await app.terminal(["trap '' HUP TERM; sleep 60 & echo pids $$ $!; wait"]);
  const pids = /pids (\d+) (\d+)/.exec(await tty.waitFor(/pids \d+ \d+/))!.slice(1);
  assert.ok(pids.every(isRunning));
  await tty[Symbol.asyncDispose]();
  await until(() => !pids.some(isRunning));
});

Deno.test("at a terminal a child gets edited lines, Ctrl-C and Ctrl-D", async () => {
  await using app = await door({ exec: throughShell });
  await using tty = await app.terminal(['echo ready; read a; echo "got $a"; cat; echo ended; exec sleep 60']);
  await tty.waitFor(/ready/);
  await tty.press("hix", "BSpace", "Enter");
  await tty.waitFor(/^ready\nhi\ngot hi$/);
  await tty.press("C-d");
  await tty.waitFor(/ended/);
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
});
