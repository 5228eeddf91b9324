import assert from "node:assert/strict";
import { startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("trust shows fingerprints, records them only once confirmed, and leaves the job to resume", async () => {
  await using fleet = await startFleet(1);
  const targets = ["-T", "127.0.1.1,127.0.5.[1-2]"];
  const before = Deno.readTextFileSync(fleet.knownHosts);
  assert.match((await fleet.astu("run", ...targets, "--confirm=3", "true")).stderr, /astu trust/);
  const [fingerprint] = /SHA256:\S+/.exec(
    (await fleet.exec(["ssh-keygen", "-lf", "-"], { stdin: fleet.hostKey })).stdout,
  );

  for (const [flags, code] of [[[], 2], [["--confirm=9"], 2], [["--dry-run"], 0]]) {
    const shown = await fleet.astu("trust", ...targets, ...flags);
    assert.equal(shown.code, code);
    assert.ok((shown.stdout + shown.stderr).includes(`127.0.5.[1-2] | unknown | ssh-ed25519 ${fingerprint}`));
  }
  assert.equal(Deno.readTextFileSync(fleet.knownHosts), before);

  await using tty = await openTerminal(fleet, [...fleet.command, "trust", ...targets]);
  await tty.waitFor(/Record 2 new keys for 3 targets\? \[y\/N\]/);
  await tty.press("y", "Enter");
  assert.equal(await tty.exitCode(), 0);
  assert.equal(fleet.log().match(/Accepted publickey/g).length, 1);
  assert.equal((await fleet.exec(["ssh", "-F", fleet.sshConfig, "-oBatchMode=yes", "127.0.5.2", "true"])).code, 0);
  assert.equal((await fleet.astu("resume", "--include-unreached", "--confirm=2")).code, 0);
  assert.deepEqual((await fleet.json("trust", ...targets)).data.hosts.map(({ status }) => status), [
    "known",
    "known",
    "known",
  ]);
});

Deno.test("trust never replaces a changed key, whatever the policy", async () => {
  await using fleet = await startFleet(1);
  const wrong = `[127.0.1.1]:${fleet.port} ${await generateKey(`${fleet.dir}/other`, "ed25519")}\n`;
  Deno.writeTextFileSync(fleet.knownHosts, wrong);
  const { data, error } = await fleet.json("trust", "-T", "127.0.1.[1-2]", "--host-keys=off", "--confirm=2");
  assert.deepEqual([data.hosts.map(({ status }) => status), error.code], [["failed", "recorded"], "SSH_HOST_KEY"]);
  assert.ok(Deno.readTextFileSync(fleet.knownHosts).startsWith(wrong));
  assert.equal(Deno.readTextFileSync(fleet.knownHosts).trim().split("\n").length, 2);
});

Deno.test("the suggested trust command keeps the job's route, for each jump host and the target", async () => {
  await using fleet = await startFleet(1);
  const config = fleet.write("own config", Deno.readTextFileSync(fleet.sshConfig));
  Deno.removeSync(fleet.sshConfig);
  const known = fleet.write("known", "");
  const flags = ["-F", config, "-J", "127.0.5.1,127.0.5.2", "--ssh-option=HostKeyAlias=inner", "--known-hosts", known];
  const run = () => fleet.astu("run", "-T", "127.0.5.3", ...flags, "--confirm=1", "true");
  for (const jump of [undefined, "127.0.5.1", "127.0.5.1,127.0.5.2"]) {
    const [, words] = /Run astu (trust .*) to check/.exec((await run()).stderr)!;
    assert.equal(/ -J '?([\d.,]+)/.exec(words)?.[1], jump);
    const trusted = await fleet.exec(["sh", "-c", `"$@" ${words} --confirm=1`, "sh", ...fleet.command]);
    assert.equal(trusted.code, 0, trusted.stderr);
  }
  assert.equal((await run()).code, 0);
  assert.match(Deno.readTextFileSync(known), /^inner /m);
});
