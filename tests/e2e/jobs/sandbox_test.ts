import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { FROM_SOURCE } from "../../../scripts/from_source.ts";
import { startFleet } from "../../support/fleet.ts";
import { awaitGo, counted, statuses, tally } from "../../support/tally.ts";
import { openTerminal } from "../../support/terminal.ts";
import { until } from "../../support/wait.ts";

const outcomes = async (fleet) => (await fleet.tasks()).map((task) => task.error_code ?? task.status);

Deno.test("the executable's --allow-net", async (t) => {
  await using fleet = await startFleet(3);

  await t.step("admits blocks, names and ports, and no target outside them is dialled", async () => {
    const grant = `127.0.1.0/31,web1,web2:${fleet.port},web3:1`;
    const targets = "127.0.1.1,127.0.1.2,web1,web2,web3,web4";
    const run = await fleet.astu("run", "--allow-net", grant, "-T", targets, "--confirm=6", counted(fleet));
    assert.equal(run.code, 3);
    const denied = "PERMISSION_DENIED";
    assert.deepEqual(await outcomes(fleet), ["complete", denied, "complete", "complete", denied, denied]);
    assert.deepEqual(tally(fleet).sort(), ["127.0.1.1", "127.0.9.1", "127.0.9.2"]);
    assert.match(run.stderr, /--allow-net=127.0.1.2/);
    assert.doesNotMatch(fleet.log(), /on 127.0.1.2 /);
  });

  await t.step("comes from the environment too, and holds behind a jump host", async () => {
    const env = { ASTU_ALLOW_NET: "127.0.1.1,127.0.1.2" };
    await fleet.astuWith({ env }, "run", "-J", "127.0.1.1", "-T", "127.0.1.[2-3]", "--confirm=2", "true");
    assert.deepEqual(await outcomes(fleet), ["complete", "PERMISSION_DENIED"]);
  });

  await t.step("refuses each route through a child process", async () => {
    for (const route of ["--ssh-option=ProxyCommand=touch escaped", "--transport=openssh"]) {
      const { error } = await fleet.json(
        "run",
        "--allow-net=127.0.1.1",
        route,
        "-T",
        "127.0.1.1",
        "--confirm=1",
        "true",
      );
      assert.equal(error.code, "PERMISSION_DENIED");
    }
    assert.equal(existsSync(`${fleet.dir}/escaped`), false);
  });

  await t.step("refuses a list that is empty or wrong", async () => {
    for (const list of ["", "a,,b", "not a host", "::/0"]) {
      assert.equal((await fleet.astu("jobs", `--allow-net=${list}`)).code, 2, list);
    }
    assert.equal((await fleet.astuWith({ env: { ASTU_ALLOW_NET: "" } }, "jobs")).code, 2);
  });

  await t.step("leaves stdin, the prompt, the agent and Ctrl-C working", async () => {
    const socket = `${fleet.root}/agent`;
    fleet.start(["ssh-agent", "-D", "-a", socket]);
    await until(() => existsSync(socket));
    await fleet.exec(["ssh-add", fleet.keyFile], { env: { SSH_AUTH_SOCK: socket } });
    Deno.removeSync(fleet.keyFile);
    fleet.write("tally", "");
    const run = [
      "run",
      "--allow-net=127.0.1.0/24",
      "-T",
      "127.0.1.[1-2]",
      "--concurrency=1",
      `${counted(fleet)} ${awaitGo(fleet)} cat`,
    ];
    const piped = ["sh", "-c", 'trap : INT; echo input | "$@"', "sh", ...fleet.command, ...run];
    await using tty = await openTerminal(fleet, piped, { env: { SSH_AUTH_SOCK: socket } });
    await tty.waitFor(/\[y\/N\]/);
    await tty.press("y", "Enter");
    await until(() => tally(fleet).length === 1);
    await tty.press("C-c");
    await tty.waitFor(/Starting nothing new/);
    fleet.write("go", "");
    assert.equal(await tty.exitCode(), 130);
    assert.equal(await statuses(fleet), "complete canceled");
    assert.equal((await fleet.tasks())[0].stdout, "input\n");
  });
});

Deno.test("under deno run --allow-net, with paths for its other permissions, everything works", async () => {
  await using fleet = await startFleet(2);
  const narrow = {
    "--allow-net": "127.0.1.1,web1",
    "--allow-read": `${fleet.root},/etc/ssh`,
    "--allow-write": fleet.root,
  };
  fleet.command = FROM_SOURCE.map((word) => word in narrow ? `${word}=${narrow[word]}` : word);
  const run = await fleet.astuWith({ stdin: "in" }, "run", "-T", `${fleet.hosts},web1,local:`, "--confirm=4", "cat");
  assert.deepEqual(await outcomes(fleet), ["complete", "PERMISSION_DENIED", "complete", "complete"]);
  assert.match(run.stderr, new RegExp(`--allow-net=127.0.1.2:${fleet.port}`));
  assert.ok(existsSync(`${fleet.dataDir}/logs/latest.log`));
  for (const command of ["freq", "output", "trace", "doctor"]) {
    assert.equal((await fleet.astu(command)).code, 0, command);
  }
  assert.match((await fleet.astu("gc", "--before=0")).stdout, /Deleted 1 job/);
});

Deno.test("a job that began in the sandbox is resumed only in one", async () => {
  await using fleet = await startFleet(2);
  const list = "127.0.1.1,web1";
  const run = await fleet.astu("--allow-net", list, "run", "-T", "127.0.1.[1-2]", "--confirm=2", counted(fleet));
  assert.match(run.stderr, /allow net +127.0.1.1,web1\n/);
  const resume = ["resume", "--include-unreached", "--confirm=1"];
  const refused = await fleet.astu(...resume);
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /--allow-net '?127.0.1.1,web1/);
  assert.equal((await fleet.astuWith({ env: { ASTU_ALLOW_NET: list } }, ...resume)).code, 3);
  assert.deepEqual(tally(fleet), ["127.0.1.1"]);
  assert.equal((await fleet.astu(...resume, "--allow-net=127.0.1.2")).code, 0);
});
