import assert from "node:assert/strict";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { PREFERENCES } from "../../src/cli/settings/preferences.ts";
import { sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { together } from "../support/wait.ts";

const SETTINGS = `timeout: 7s
log_level: info
inventory: hosts.yml
fail-fast: true
profiles:
  prod:
    concurrency: 3
    Timeout: 9s
    max-failures: 2
    identity: [~/a, b]
`;
const settle = (box, text) => box.write(`${box.home}/.config/astu/config.yml`, text);

Deno.test("a flag beats the environment, which beats a profile, which beats the file", async () => {
  await using box = await sandbox();
  settle(box, `\ufeff${SETTINGS.replaceAll("\n", "\r\n")}`);
  box.env.ASTU_LOG = "warn";
  const { data } = await box.json("config", "--profile=prod", "--concurrency=5");
  assert.deepEqual(data.settings.filter(({ source }) => source !== "default").map(Object.values).sort(), [
    ["concurrency", "5", "flag"],
    ["data-dir", box.dataDir, "$ASTU_DATA_DIR"],
    ["identity", `${box.home}/a, ${box.home}/.config/astu/b`, "profile prod, line 10"],
    ["inventory", `${box.home}/.config/astu/hosts.yml`, "file, line 3"],
    ["log-level", "warn", "$ASTU_LOG"],
    ["max-failures", "2", "profile prod, line 9"],
    ["timeout", "9s", "profile prod, line 8"],
  ]);
});

Deno.test("a plan has the settings and names the profile, and a command's own default stands", async () => {
  await using box = await sandbox();
  settle(box, "timeout: 7s\nfail-fast: yes\nprofiles:\n  prod:\n    concurrency: 3\n");
  box.write("config.yml", "timeout: 1s\n");
  const plan = async (...words) => (await box.astu(...words, "-T", "local:", "--dry-run")).stderr;
  assert.match(
    await plan("run", "true x", "--profile=prod"),
    /concurrency +3\n +timeout +7s.*first failure.*profile +prod\n/s,
  );
  assert.match(await plan("run", "true x", "--max-failures=4"), /after more than 4 failures/);
  assert.match(await plan("run", "true x", "--detach"), /timeout +none/);
  assert.match(await plan("push", "config.yml", "/tmp/never"), /timeout +1h/);
});

Deno.test("a wrong settings file is refused with its line, before anything runs", () =>
  together([
    ["user: ops\ntimout: 5s\n", /line 2: "timout" is not a setting\n +Did you mean timeout\?/],
    ["confirm: 5\n", /line 1: confirm cannot be a setting/],
    ["profiles:\n  unused:\n    confirm-max: 5\n", /line 3: confirm-max cannot be a setting/],
    ["target: web1\n", /line 1: target cannot be a setting/],
    ["timeout: soon\n", /line 1: timeout: /],
    ["user: a\nUser: b\n", /line 2: User is given twice/],
    ["user: [a, b]\n", /line 1: user takes one value/],
    ["timeout=5s\n", /line 1: the file is not a list of KEY: VALUE/],
  ], async ([text, message]) => {
    await using box = await sandbox();
    const env = { ASTU_CONFIG: box.write("mine.yml", text) };
    const { code, stderr } = await box.astuWith({ env }, "run", "--confirm=1", "true");
    assert.match(stderr, message);
    assert.equal(code, 2);
  }));

Deno.test("the settings file knows every flag that says it is a setting", async () => {
  for (const entry of COMMANDS) {
    const flags = (await entry.load()).command.flagGroups.flatMap((group) => group.flags);
    assert.deepEqual(flags.filter((flag) => flag.setting && !PREFERENCES.includes(flag)), [], entry.name);
  }
});

Deno.test("an unattended run has a bound, its own idea of success, and nothing to say", async () => {
  await using fleet = await startFleet(3);
  const run = (...words) => fleet.astu("run", "-q", "-T", fleet.hosts.join(), ...words);
  assert.match((await run("--confirm-max=2", "true")).stderr, /more than --confirm-max=2/);
  assert.partialDeepStrictEqual(await run("--confirm-max=9", "--ok-exit=0,1", "grep x /dev/null"), {
    code: 0,
    stdout: "",
    stderr: "",
  });
  assert.partialDeepStrictEqual((await fleet.tasks())[0], { status: "complete", exitcode: 1 });
  assert.equal((await fleet.astu("diff", "--exit-code")).code, 0);
  await run("--confirm-max=3", "--ok-exit=0,1", "--detach", "exit 1");
  assert.equal((await fleet.astu("wait")).code, 0);

  assert.match((await run("--confirm-max=3", "--ok-exit=0,1", "exit 2")).stdout, /\| 2 +\| 3/);
  assert.equal((await fleet.astu("diff", "--exit-code")).code, 3);
  await run("--confirm-max=3", "expr {index} / 3; true");
  assert.equal((await fleet.astu("diff", "--exit-code")).code, 1);
  assert.equal((await fleet.astu("diff")).code, 0);
});
