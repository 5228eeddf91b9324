import assert from "node:assert/strict";
import { sudoCommandLine } from "../../../src/actions/shell/sudo.ts";
import { sandbox } from "../../support/astu.ts";
import { existsSync, readdirSync } from "node:fs";
import { type Fleet, startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { together, until } from "../../support/wait.ts";

const asRoot = { ignore: Deno.uid() !== 0 };

async function run(fleet: Fleet, user: string, flags: string[], command: string, stdin?: string | Uint8Array) {
  const target = `${user}@${fleet.hosts[0]}`;
  const { code } = await fleet.astuWith({ stdin }, "run", "-T", target, "--confirm=1", ...flags, "--", command);
  return { code, ...(await fleet.tasks())[0] };
}

function withPassword(fleet: Fleet, password = TESTER_PASSWORD): string[] {
  return ["--sudo", "--password-file", fleet.write("password", `${password}\n`)];
}

for (const server of ["openssh9", "dropbear"] as const) {
  Deno.test(`${server}: the password goes to a sudo that asks, and stdin to the command`, asRoot, async () => {
    await using fleet = await startFleet(1, { server });
    const stdin = Uint8Array.from({ length: 200_000 }, (_, index) => index * 7);
    for (const user of ["tester", "nopass", "root"]) {
      const task = await run(fleet, user, withPassword(fleet), "cat | cat; id -u >&2; exit 7", stdin);
      assert.partialDeepStrictEqual(task, { code: 1, exitcode: 7, stderr: "0\n", error: null }, user);
      assert.deepEqual((await fleet.astu("output", "stdout", "--raw")).bytes, stdin, user);
    }
    assert.equal((await fleet.exec(["grep", "-rqF", TESTER_PASSWORD, fleet.dataDir])).code, 1);
  });

  Deno.test(
    `${server}: a timeout kills a command under sudo, with a terminal and as another user`,
    asRoot,
    async () => {
      await together([[], ["--pty"], ["--sudo-user", "tester"]], async (flags) => {
        await using fleet = await startFleet(1, { server });
        const command = "trap '' HUP TERM; sleep 300 & echo $!; wait";
        const task = await run(fleet, "nopass", ["--sudo", "--timeout=4s", "--kill-after=500ms", ...flags], command);
        assert.partialDeepStrictEqual(task, { code: 3, error: "timed out after 4s", exitcode: null });
        assert.match(task.stdout!, /^\d+\n$/);
        const state = await fleet.exec(["cat", `/proc/${task.stdout!.trim()}/stat`]);
        assert.match(state.stdout, /^$|\) Z /);
      });
    },
  );
}

Deno.test("a kill that misses something under sudo is not reported as done", asRoot, async () => {
  await using fleet = await startFleet(1);
  const task = await run(fleet, "nopass", ["--sudo", "--timeout=4s"], "setsid sleep 300 & echo $!; wait");
  assert.match(task.stdout!, /^\d+\n$/);
  Deno.kill(Number(task.stdout), "SIGKILL");
  assert.equal(task.error, "timed out after 4s; the command may still be running");
});

Deno.test("what keeps sudo from running the command is an error, and no exit code", asRoot, async () => {
  await using fleet = await startFleet(1);
  const refusals: [user: string, flags: () => string[], error: string][] = [
    ["tester", () => ["--sudo"], "sudo needs a password"],
    ["tester", () => withPassword(fleet, "wrong"), "sudo did not accept the password"],
    ["tester", () => [...withPassword(fleet, "wrong"), "--pty"], "sudo did not accept the password"],
    ["nopass", () => ["--sudo-user", "no-such-user"], "sudo does not know that user"],
  ];
  for (const [user, flags, error] of refusals) {
    const task = await run(fleet, user, flags(), `touch ${fleet.dir}/ran`, `${TESTER_PASSWORD}\n`);
    assert.partialDeepStrictEqual(task, { code: 3, error, error_code: "PERMISSION_DENIED", exitcode: null });
    assert.doesNotMatch(`${task.stdout}${task.stderr}`, /astu-\w+:|[23] incorrect/);
  }
  assert.ok(!existsSync(`${fleet.dir}/ran`));
  await fleet.astuWith({ env: { PATH: "/nonexistent" } }, "run", "--confirm=1", "--sudo", "true");
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ error: "sudo is not installed", exitcode: null }]);
});

Deno.test("a command that prints sudo's own prompt gets no password", asRoot, async () => {
  await using fleet = await startFleet(1);
  const command = String.raw`id=$(tr '\0' '\n' </proc/$PPID/cmdline | grep '^astu-'); printf $id:password: >&2; cat`;
  const task = await run(fleet, "nopass", withPassword(fleet), command, "own input");
  assert.match(task.stderr!, /^astu-\w+:password:$/);
  assert.equal(task.stdout, "own input");
});

Deno.test("values, variables and the folder stay text through sudo and a terminal", asRoot, async () => {
  await using fleet = await startFleet(1);
  const text = `it's "$(id)" \\n ! é\x03\n${"x".repeat(5000)}`;
  const folder = `${fleet.dir}/-a b`;
  Deno.mkdirSync(folder);
  for (const pty of [[], ["--pty"]]) {
    const flags = [...withPassword(fleet), ...pty, "-0", "--env", `V=${text}`, "--cwd", folder];
    const task = await run(fleet, "tester", flags, `printf '%s|' "$V" '{param}' "$PWD" "$(id -u)"`, text);
    assert.partialDeepStrictEqual(task, { code: 0, stdout: `${text}|${text}|${folder}|0|`, stderr: "" });
  }
  const missing = await run(fleet, "root", ["--cwd", `${folder}/no`], `touch ${folder}/ran`);
  assert.partialDeepStrictEqual(missing, { code: 3, error: "cannot enter the folder of --cwd, so nothing ran" });
  assert.deepEqual(readdirSync(folder), []);
});

Deno.test("a script reads the same however it was saved, keeps its stdin, and leaves nothing", async () => {
  await using fleet = await startFleet(1);
  const script = '#!/usr/bin/env bash\n[[ -n $BASH ]] && printf "%s|" "$@" "{host}" é\ncat\nexit 4\n';
  const dos = `\uFEFF${script.replaceAll("\n", "\r\n")}`;
  const temp = `${fleet.dir}/temp`;
  Deno.mkdirSync(temp);
  for (const content of [script, dos, new Uint8Array(Uint16Array.from(dos, (unit) => unit.charCodeAt(0)).buffer)]) {
    const flags = ["-T", "local:", "-T", fleet.hosts[0], "--confirm=2", "--script", fleet.write("s", content)];
    await fleet.astuWith({ stdin: "input", env: { TMPDIR: temp } }, "run", ...flags, "--", "a b", "$x");
    const expected = { stdout: "a b|$x|{host}|é|input", stderr: "", exitcode: 4 };
    assert.partialDeepStrictEqual(await fleet.tasks(), [expected, expected]);
  }
  assert.deepEqual(readdirSync(temp), []);
});

Deno.test("a script and its variables are in no process list on the host", async () => {
  await using fleet = await startFleet(1);
  const script = fleet.write("s", "cat /proc/$$/cmdline /proc/$PPID/cmdline # pear-19\n");
  await fleet.astu("run", "-T", fleet.hosts[0], "--confirm=1", "--env=KEY=fig-23", "--script", script);
  const [{ stdout }] = await fleet.tasks();
  assert.match(stdout!, /astu_line/);
  assert.doesNotMatch(stdout!, /pear-19|fig-23/);
});

Deno.test("--pty gives a terminal here and over SSH, and a timeout still kills", async () => {
  await using fleet = await startFleet(1);
  const command = "test -t 0 && test -t 1 && cat && echo err >&2; exit 5";
  await fleet.astuWith({ stdin: "in\n" }, "run", "-T", "local:", "-T", fleet.hosts[0], "--confirm=2", "--pty", command);
  const expected = { stdout: "in\nerr\n", stderr: "", exitcode: 5 };
  assert.partialDeepStrictEqual(await fleet.tasks(), [expected, expected]);

  await fleet.astu("run", "--confirm=1", "--pty", "--timeout=2s", "trap '' HUP; echo $$; exec sleep 300");
  const [{ stdout, error }] = await fleet.tasks();
  assert.equal(error, "timed out after 2s");
  assert.match(stdout!, /^\d+\n$/);
  await until(async () => /^$|\) Z /.test((await fleet.exec(["cat", `/proc/${stdout!.trim()}/stat`])).stdout));
});

Deno.test("a wrong sudo password goes once to a host, and to three hosts at most", asRoot, async () => {
  await using fleet = await startFleet(5);
  const errorsOf = async (password: string) => {
    const flags = ["-l", "tester", "-T", fleet.hosts.join(), "--confirm=5", ...withPassword(fleet, password)];
    await fleet.astuWith({ stdin: "a b c" }, "run", ...flags, "echo {param}");
    return (await fleet.tasks()).map(({ error }) => error);
  };
  const errors = await errorsOf("wrong");
  const count = (pattern: RegExp) => errors.filter((error) => pattern.test(error ?? "")).length;
  assert.deepEqual([/did not accept/, /not tried.*this host/, /not tried.*3 other hosts/].map(count), [3, 6, 6]);
  assert.deepEqual(await errorsOf(TESTER_PASSWORD), Array(15).fill(null));
});

Deno.test("under --pty, every read of an ended stdin ends", async () => {
  await using fleet = await startFleet(1);
  const host = ["-T", fleet.hosts[0]];
  for (const route of [[], host, [...host, "--env=A=b"], [...host, "--transport=openssh", "-F", fleet.sshConfig]]) {
    await fleet.astu("run", ...route, "--confirm=1", "--pty", "-n", "read a; read b; cat; echo done");
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ stdout: "done\n", exitcode: 0 }], route.join(" "));
  }
});

Deno.test("every account's shell reads the command line of sudo alike", asRoot, async () => {
  await using box = await sandbox();
  for (const shell of ["sh", "bash", "zsh", "fish", "tcsh"]) {
    const line = sudoCommandLine({ user: "tester" }, "id", 'id -un; echo "$1"; [ "$5" -gt "$2" ] || [ "$5" -lt "$2" ]');
    assert.partialDeepStrictEqual(await box.exec([shell, "-c", line]), { code: 0, stdout: "tester\nid\n" }, shell);
  }
});
