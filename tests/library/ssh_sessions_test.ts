import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startFleet } from "../support/fleet.ts";
import { SERVERS, testOn } from "../support/servers.ts";
import { until } from "../support/wait.ts";
import { connectTo, randomBytes } from "./ssh_rig.ts";

const encode = (text: string) => new TextEncoder().encode(text);
const textOf = (stream: ReadableStream<Uint8Array>) => new Response(stream).text();
const pidIn = (file: string) => until(() => existsSync(file) && Number(readFileSync(file, "utf8")));

function isAlive(pid: number): boolean {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

testOn(SERVERS, "exec tells an exit code, a signal and a cut connection apart", async (server) => {
  await using fleet = await startFleet(1, { server });
  await using client = await connectTo(fleet);
  assert.deepEqual(await client.exec("cat; echo é >&2", { stdin: "in\n" }), {
    success: true,
    code: 0,
    signal: null,
    stdout: "in\n",
    stderr: "é\n",
  });
  assert.partialDeepStrictEqual(await client.exec("cat; exit 255"), { success: false, code: 255, stdout: "" });
  assert.partialDeepStrictEqual(await client.exec("kill -9 $$"), { success: false, code: null, signal: "SIGKILL" });
  const many = await Promise.all([1, 2, 3, 4].map((n) => client.exec(`echo ${n}`)));
  assert.equal(many.map(({ stdout }) => stdout).join(""), "1\n2\n3\n4\n");
  assert.equal((await client.exec("true", { stdin: randomBytes(5_000_000) })).code, 0);
  await assert.rejects(client.exec("echo a\0b"), { code: "USAGE" });
  await assert.rejects(client.exec("yes", { maxOutputBytes: 1000 }), { code: "LIMIT_EXCEEDED" });

  await assert.rejects(client.exec("echo fine; kill -9 $PPID"), { name: "AstuError", code: "SSH_CONNECTION_FAILED" });
  assert.equal((await client.closed)?.code, "SSH_CONNECTION_FAILED");
  await assert.rejects(client.exec("true"), { code: "SSH_CONNECTION_FAILED" });
});

testOn(SERVERS, "an abort or a failed input ends that command, and nothing else", async (server) => {
  await using fleet = await startFleet(1, { server });
  await using client = await connectTo(fleet);
  const file = (name: string) => join(fleet.root, name);
  const daemon = Number((await client.exec("nohup sleep 100 >/dev/null 2>&1 & echo $!")).stdout);

  const controller = new AbortController();
  const aborted = client.exec(`echo $$ >${file("a")}; exec sleep 100`, { signal: controller.signal });
  const pid = await pidIn(file("a"));
  controller.abort(new Error("enough"));
  await assert.rejects(aborted, /enough/);
  await until(() => !isAlive(pid));
  await assert.rejects(client.exec(`touch ${file("never")}`, { signal: controller.signal }), /enough/);

  async function* stdin() {
    yield encode("half");
    await pidIn(file("b"));
    throw new Error("disk gone");
  }
  const reading = `echo $$ >${file("b")}; read -r line; touch ${file("never")}`;
  await assert.rejects(client.exec(reading, { stdin: stdin() }), /disk gone/);

  await using bystander = await client.spawn("cat");
  const other = await client.spawn("sleep 100");
  await other[Symbol.asyncDispose]();
  await assert.rejects(other.status, { code: "CANCELED" });
  await assert.rejects(textOf(other.stdout));
  await bystander.stdin.close();
  assert.equal((await bystander.status).success, true);
  assert.deepEqual([isAlive(daemon), existsSync(file("never"))], [true, false]);
});

testOn(SERVERS, "spawn streams bytes both ways, and a shell follows its window", async (server) => {
  await using fleet = await startFleet(1, { server });
  await using client = await connectTo(fleet);
  const bytes = randomBytes(6_000_000);
  await using cat = await client.spawn("cat");
  const [back] = await Promise.all([new Response(cat.stdout).bytes(), ReadableStream.from([bytes]).pipeTo(cat.stdin)]);
  assert.equal(Buffer.compare(back, bytes), 0);
  assert.equal((await cat.status).code, 0);

  await using noisy = await client.spawn("head -c 5000000 /dev/zero >&2; echo done");
  await noisy.stderr.cancel();
  assert.equal(await textOf(noisy.stdout), "done\n");

  await using shell = await client.shell({ term: "vt100", columns: 100, rows: 30 });
  let screen = "";
  const shown = shell.stdout.pipeTo(new WritableStream({ write: (chunk) => void (screen += Buffer.from(chunk)) }));
  const keys = shell.stdin.getWriter();
  await keys.write(encode("echo $TERM $(stty size)\n"));
  await until(() => screen.includes("vt100 30 100"));
  assert.throws(() => shell.resize(-1, 5), { code: "USAGE" });
  shell.resize(132, 43);
  await keys.write(encode("stty size; exit 3\n"));
  await shown;
  assert.match(screen, /43 132/);
  assert.equal((await shell.status).code, 3);
});

Deno.test("subsystems, variables and signals reach the host, and its refusals are errors", async () => {
  const sshdConfig = ["Subsystem shout /usr/bin/tr a-z A-Z", "AcceptEnv COLOUR", "PermitTTY no"];
  await using fleet = await startFleet(1, { sshdConfig, server: "openssh10" });
  await using client = await connectTo(fleet);
  await using shout = await client.subsystem("shout");
  await ReadableStream.from([encode("hello")]).pipeTo(shout.stdin);
  assert.equal(await textOf(shout.stdout), "HELLO");
  await assert.rejects(client.subsystem("absent"), /refused the subsystem absent/);
  await assert.rejects(client.shell(), /refused a terminal/);
  assert.equal((await client.exec('echo "$COLOUR"', { env: { COLOUR: "$(red)" } })).stdout, "$(red)\n");

  await using sleeper = await client.spawn("echo up; exec sleep 100");
  await sleeper.stdout.getReader().read();
  sleeper.kill();
  assert.deepEqual(await sleeper.status, { success: false, code: null, signal: "SIGTERM" });

  const open = await client.spawn("cat");
  await client.close();
  assert.equal(await client.closed, undefined);
  await assert.rejects(open.status, /connection was closed/);
});
