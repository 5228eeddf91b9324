import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import ssh2 from "ssh2";
import { type Fleet, startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";
import { until } from "../../support/wait.ts";
import { assertLogsIn, authorize, failure, makeKey, NEEDS_ROOT, onFleet, PASSPHRASE, SERVERS } from "./logging_in.ts";

const PASSWORDS = ["PasswordAuthentication yes"];
const PAM = ["UsePAM yes", "KbdInteractiveAuthentication yes"];
const asTester = (
  fleet: Fleet,
  password = TESTER_PASSWORD,
) => ["-l", "tester", "--password-file", fleet.write("password", `${password}\n`)];

for (const server of SERVERS) {
  Deno.test(`${server} takes a password`, NEEDS_ROOT, async () => {
    await using fleet = await startFleet(3, { server, sshdConfig: server === "dropbear" ? undefined : PASSWORDS });
    Deno.removeSync(fleet.keyFile);
    assert.match(await failure(fleet, ["-l", "tester"]), /--ask-pass/);
    await assertLogsIn(fleet, asTester(fleet));
  });
}

for (
  const methods of [
    "keyboard-interactive",
    "publickey,keyboard-interactive",
    "publickey,password",
    "password,publickey",
  ]
) {
  Deno.test(`a host may want ${methods}`, NEEDS_ROOT, async () => {
    await using fleet = await startFleet(2, { sshdConfig: [...PASSWORDS, ...PAM, `AuthenticationMethods ${methods}`] });
    assert.match(await failure(fleet, ["-l", "tester"]), /--ask-pass/);
    await assertLogsIn(fleet, [...asTester(fleet), "--ssh-option", "BatchMode=yes"]);
  });
}

Deno.test(
  "a wrong password goes to three hosts, once each, and to no host that is not trusted",
  NEEDS_ROOT,
  async () => {
    await using fleet = await startFleet(8, { sshdConfig: [...PASSWORDS, ...PAM, "PubkeyAuthentication no"] });
    const tries = () => fleet.log().match(/Failed password|PAM: Authentication failure/g)?.length ?? 0;
    await failure(fleet, [...asTester(fleet, "wrong"), "--known-hosts", fleet.write("empty", "")]);
    assert.equal(tries(), 0);
    await failure(fleet, asTester(fleet, "wrong"));
    const errors = (await fleet.tasks()).map(({ error }) => error!);
    assert.equal(errors.filter((error) => error.includes("the password was refused")).length, 3);
    assert.equal(errors.filter((error) => error.includes("the password was not tried")).length, 5);
    assert.equal(tries(), 3);
  },
);

Deno.test("a password comes from a named pipe that stays open, after many refused keys", NEEDS_ROOT, async () => {
  await using fleet = await startFleet(2, { sshdConfig: [...PASSWORDS, "MaxAuthTries 3"] });
  const keys = await Promise.all([1, 2, 3, 4, 5].map(() => makeKey(fleet)));
  await fleet.exec(["mkfifo", "pipe"]);
  fleet.start(["sh", "-c", '{ echo "$0"; exec sleep 600; } >pipe', TESTER_PASSWORD]);
  await assertLogsIn(fleet, ["-l", "tester", "--password-file", "pipe", ...keys.flatMap((key) => ["-i", key])]);
});

/** A host whose log-in is `decide`, for what no stock PAM asks. Gives the flags that reach it. */
async function scriptedHost(fleet: Fleet, decide: (context: ssh2.AuthContext) => void): Promise<string[]> {
  const hostKeys = [Deno.readTextFileSync(await makeKey(fleet, "-t rsa -b 2048"))];
  const server = new ssh2.Server({ hostKeys }, (client) => {
    client.on("error", () => {}).on("authentication", decide).on("session", (accept) => {
      accept().on("exec", (accept) => {
        const channel = accept();
        channel.exit(0);
        channel.end();
      });
    });
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  fleet.resources.defer(() => new Promise((resolve) => server.close(() => resolve())));
  const { port } = server.address() as { port: number };
  return ["run", "-T", `127.0.0.1:${port}`, "--confirm=1", "--host-keys=off", "--connect-timeout=100s"];
}

Deno.test("a host that asks without end, or wants a new password, fails clearly", async () => {
  await using fleet = await startFleet(1);
  const endless = await scriptedHost(fleet, (context) => {
    if (context.method !== "keyboard-interactive") return context.reject(["keyboard-interactive"]);
    const again = (answers?: unknown) => void (answers instanceof Error || context.prompt([], again));
    again();
  });
  const expired = await scriptedHost(fleet, (context) => {
    if (context.method !== "password") return context.reject(["password"]);
    context.requestChange("Choose another", () => {});
  });
  for (const [host, error] of [[endless, /questions without end/], [expired, /wants the password changed/]] as const) {
    await fleet.astu(...host, ...asTester(fleet), "true");
    assert.match((await fleet.tasks())[0].error!, error);
  }
});

Deno.test("one host may ask for a password and then a code, unbidden", async () => {
  await using fleet = await startFleet(1);
  const host = await scriptedHost(fleet, (context) => {
    if (context.method !== "keyboard-interactive") return context.reject(["keyboard-interactive"]);
    const prompts = ["Password: ", "One-time password\x1b[2J: "].map((prompt) => ({ prompt, echo: false }));
    context.prompt(prompts, (answers) => String(answers) === "plum,887766" ? context.accept() : context.reject());
  });
  await using tty = await openTerminal(fleet, [...fleet.command, ...host, "true"]);
  await tty.waitFor(/SSH password:/);
  await tty.type("plum\r");
  await tty.waitFor(/SSH password:\s+A host asks: One-time password/);
  await tty.type("887766\r");
  assert.equal(await tty.exitCode(), 0);
  assert.doesNotMatch(await tty.screen(), /plum|887766/);

  await using batch = await openTerminal(fleet, [...fleet.command, ...host, "--ssh-option", "BatchMode=yes", "true"]);
  assert.equal(await batch.exitCode(), 3);
  assert.doesNotMatch(await batch.screen(), /SSH password:/);
});

Deno.test("--ask-pass asks once, and the password is nowhere to be seen", NEEDS_ROOT, async () => {
  await using fleet = await startFleet(3, { sshdConfig: [...PASSWORDS, "PubkeyAuthentication no"] });
  const flags = [...onFleet(fleet), "-l", "tester", "--ask-pass"];
  const command = `until [ -e ${fleet.dir}/go ]; do sleep 0.1; done`;
  await using tty = await openTerminal(fleet, [...fleet.command, "run", ...flags, command], {
    env: { ASTU_LOG: "trace" },
  });
  await tty.waitFor(/SSH password:/);
  await tty.type(`x\x7f${TESTER_PASSWORD}\r`);
  await until(() => fleet.log().match(/Accepted password/g)?.length === 3);
  const { stdout: processes } = await fleet.exec(["ps", "axeww"]);
  assert.ok(!processes.split("\n").some((line) => line.includes(fleet.root) && line.includes(TESTER_PASSWORD)));
  fleet.write("go", "");
  assert.equal(await tty.exitCode(), 0);
  const screen = await tty.screen();
  assert.equal(screen.match(/SSH password/g)?.length, 1);
  const files = readdirSync(fleet.dataDir, { recursive: true }).map((name) => `${fleet.dataDir}/${name}`)
    .filter((path) => statSync(path).isFile()).map((path) => Deno.readTextFileSync(path));
  assert.ok(files.some((text) => text.includes(command)));
  assert.ok(![screen, ...files].some((text) => text.includes(TESTER_PASSWORD)));
});

Deno.test("a passphrase is asked for only when needed, clear of the progress bar, and again if wrong", async () => {
  await using fleet = await startFleet(3);
  const [unwanted, key] = await Promise.all([1, 2].map(() => makeKey(fleet, "-t ed25519 -a 1", PASSPHRASE)));
  const flags = [...onFleet(fleet), "-i", unwanted, "-i", authorize(fleet, key)];
  await using tty = await openTerminal(fleet, [...fleet.command, "run", ...flags, "true"]);
  await tty.waitFor(/^Passphrase for \S+:$/m);
  await tty.type("wrong\r");
  assert.doesNotMatch(await tty.waitFor(/try 2 of 3\):$/), /░|running/);
  await tty.type(`${PASSPHRASE}\r`);
  assert.equal(await tty.exitCode(), 0);
  const screen = await tty.screen();
  assert.deepEqual(screen.match(/(?<=Passphrase for )[^ :]+/g), [key, key]);
  assert.doesNotMatch(screen, /wrong|plum|░/);
});

Deno.test("Ctrl-C at a question restores the terminal and exits 130", async () => {
  await using fleet = await startFleet(2);
  const key = authorize(fleet, await makeKey(fleet, "-t ed25519 -a 1", PASSPHRASE));
  const script = 'trap : INT; before=$(stty -g); "$@"; code=$?; [ "$before" = "$(stty -g)" ] && exit $code';
  for (const flags of [["--ask-pass"], ["-i", key]]) {
    const astu = [...fleet.command, "run", ...onFleet(fleet), ...flags, "true"];
    await using tty = await openTerminal(fleet, ["sh", "-c", script, "sh", ...astu]);
    await tty.waitFor(/SSH password:|Passphrase for/);
    await tty.press("h", "C-c");
    assert.equal(await tty.exitCode(), 130);
  }
});
