import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { testOnCluster } from "../../support/cluster.ts";
import { startDebianFleet, testOnDebian } from "../../support/debian_fleet.ts";
import { checkDetached } from "../../support/detached.ts";
import { startFleet } from "../../support/fleet.ts";
import { together, until } from "../../support/wait.ts";

testOnCluster("a command is detached in a busybox pod", async (cluster) => {
  await cluster.startPods("web");
  await checkDetached(cluster.box, "-T", `k8s:${cluster.namespace}/web`);
});

Deno.test("a command is detached through the system's ssh, and under fish and tcsh", async () => {
  await together(["openssh", "fish", "tcsh"], async (way) => {
    const isShell = way !== "openssh";
    const sshdConfig = isShell
      ? [`ForceCommand SHELL=$(command -v ${way}) exec ${way} -c "$SSH_ORIGINAL_COMMAND"`]
      : [];
    await using fleet = await startFleet(1, { sshdConfig });
    await checkDetached(fleet, "-T", fleet.hosts[0], ...isShell ? [] : ["--transport=openssh", "-F", fleet.sshConfig]);
  });
});

testOnDebian("a host that reboots midway is reported as that, whether it is watched or not", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  for (const isWatched of [true, false]) {
    const command = "echo x >>starts; echo half; sleep 60";
    await fleet.astu("run", "-T", `ops@${oak.address}`, "--confirm=1", "--detach", command);
    const watching = isWatched ? fleet.astu("wait") : undefined;
    await until(async () => (await fleet.tasks(...isWatched ? ["--offline"] : []))[0].stdout === "half\n");
    const { boots } = oak;
    await oak.sh("reboot");
    await until(() => oak.boots > boots);
    await oak.sh("true");
    assert.equal((await (watching ?? fleet.astu("wait"))).code, 3);
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ error_code: "HOST_RESTARTED", stdout: "half\n" }]);
  }
  assert.equal((await oak.sh("cd /home/ops; cat starts; ls .local/state/astu/jobs")).stdout, "x\nx\n");
});

Deno.test("a detached script has its interpreter and each {param}, and leaves no file", async () => {
  const scripts = {
    perl: "#!/usr/bin/perl -l\nprint $ARGV[0]",
    bash: '#!/usr/bin/env bash\n[[ $1 ]] && echo "$1"',
    deno: `#!${Deno.execPath()} run\nconsole.log(Deno.args[0])`,
  };
  const params = ["a b", "it's $(id)"];
  await together(Object.values(scripts), async (script) => {
    await using box = await sandbox();
    Deno.mkdirSync(box.env.TMPDIR = `${box.root}/temp`);
    const flags = [
      "-T",
      "local:",
      "--confirm=1",
      "--detach",
      "--lines",
      "--script",
      box.write("job", script),
      "{param}",
    ];
    assert.equal((await box.astuWith({ stdin: params.join("\n") }, "run", ...flags)).code, 0);
    assert.equal((await box.astu("wait")).code, 0);
    assert.deepEqual((await box.tasks()).map(({ stdout }) => stdout), params.map((param) => `${param}\n`));
    assert.deepEqual([...Deno.readDirSync(box.env.TMPDIR)].filter(({ name }) => name.startsWith("astu.")), []);
  });
});

Deno.test("a detached command hears SIGINT, as a plain one does", async () => {
  await using box = await sandbox();
  await box.astu("run", "-T", "local:", "--confirm=1", "--detach", "trap 'echo heard' INT; kill -s INT $$");
  await box.astu("wait");
  assert.equal((await box.tasks())[0].stdout, "heard\n");
});
