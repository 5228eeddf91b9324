import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { findProgram } from "../../../scripts/lab/programs.ts";
import { installCommand } from "../../../src/actions/setup_command.ts";
import { sandbox } from "../../support/astu.ts";
import { type Fleet, startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { assertLogsIn, makeKey, NEEDS_ROOT, onFleet } from "./logging_in.ts";

const mode = (path: string) => Deno.statSync(path).mode! & 0o777;
const outputs = async (fleet: Fleet) => (await fleet.tasks()).map(({ stdout }) => stdout).sort();

Deno.test(
  "setup makes a key once confirmed, installs it once in a shared home, and proves it",
  NEEDS_ROOT,
  async () => {
    await using fleet = await startFleet(3, { sshdConfig: ["PasswordAuthentication yes"] });
    const remote = `${fleet.root}/sshd/home`;
    Deno.chownSync(remote, 2000, 2000);
    for (const path of [fleet.keyFile, `${fleet.keyFile}.pub`, fleet.authorizedKeys]) Deno.removeSync(path);
    Deno.symlinkSync(`${remote}/.ssh/authorized_keys`, fleet.authorizedKeys);
    const setup = ["setup", ...onFleet(fleet), "-l", "tester"];

    assert.match((await fleet.astu(...setup, "--dry-run")).stderr, /will be made/);
    assert.equal((await fleet.astu(...setup.filter((word) => !word.startsWith("--confirm")))).code, 2);
    assert.ok(!existsSync(fleet.keyFile));

    const first = await fleet.astu(...setup, "--password-file", fleet.write("password", TESTER_PASSWORD));
    assert.equal(first.code, 0, first.stdout + first.stderr);
    assert.deepEqual(
      await outputs(fleet),
      ["already there", "already there", "installed"].map((s) => `${s}\nverified\n`),
    );
    const line = Deno.readTextFileSync(`${fleet.keyFile}.pub`);
    assert.equal((await fleet.exec(["ssh-keygen", "-y", "-f", fleet.keyFile])).stdout, line);
    assert.deepEqual([fleet.keyFile, `${remote}/.ssh`, fleet.authorizedKeys].map(mode), [0o600, 0o700, 0o600]);

    assert.equal((await fleet.astu(...setup)).code, 0);
    assert.equal(Deno.readTextFileSync(fleet.authorizedKeys), line);
    await assertLogsIn(fleet, ["-l", "tester"]);
  },
);

for (const server of ["openssh10", "dropbear"] as const) {
  Deno.test(`setup adds a second key on ${server}`, async () => {
    await using fleet = await startFleet(1, { server });
    if (server !== "dropbear") {
      Deno.mkdirSync(`${fleet.root}/sshd/home/.ssh`);
      Deno.linkSync(fleet.authorizedKeys, `${fleet.root}/sshd/home/.ssh/authorized_keys`);
    }
    const key = await makeKey(fleet, "-t ecdsa");
    await fleet.astu("setup", ...onFleet(fleet), "-i", key, "-i", fleet.keyFile);
    assert.deepEqual(await outputs(fleet), ["installed\nverified\n"]);
    await assertLogsIn(fleet, ["-i", key]);
  });
}

Deno.test("a key that the host does not then take is a failed task, though another key gets in", async () => {
  await using fleet = await startFleet(1);
  const run = await fleet.astu("setup", ...onFleet(fleet), "-i", await makeKey(fleet), "-i", fleet.keyFile);
  assert.equal(run.code, 3);
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ stdout: "installed\n", error_code: "SSH_AUTH_FAILED" }]);
  assert.match(run.stdout + run.stderr, /AuthorizedKeysFile/);
});

for (const shell of ["sh", "bash", "zsh", "tcsh", "fish"]) {
  Deno.test(`under ${shell}, a key goes on a line of its own`, { ignore: !findProgram(shell) }, async () => {
    await using box = await sandbox();
    const before = "# ssh-ed25519 AAAAnew+/\nssh-ed25519 AAAAold";
    const file = box.write(`${box.home}/.ssh/authorized_keys`, before);
    const command = installCommand("ssh-ed25519 AAAAnew+/ o'neil$x@astu");
    for (const said of ["installed\n", "already there\n"]) {
      assert.partialDeepStrictEqual(await box.exec([shell, "-c", command]), { code: 0, stdout: said });
    }
    assert.equal(Deno.readTextFileSync(file), `${before}\nssh-ed25519 AAAAnew+/ o_neil_x@astu\n`);
    assert.deepEqual([mode(file), ...Deno.readDirSync(`${box.home}/.ssh`).map(({ name }) => name)], [
      0o600,
      "authorized_keys",
    ]);
  });
}
