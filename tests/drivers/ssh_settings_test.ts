import assert from "node:assert/strict";
import { sshArguments } from "../../src/drivers/openssh/arguments.ts";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { relay } from "../ssh/driving.ts";
import { sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { until } from "../support/wait.ts";
import { PATIENT } from "./ssh_jobs.ts";

Deno.test("ssh_config's settings for a connection", async (t) => {
  await using fleet = await startFleet(1, { sshdConfig: ["AcceptEnv FERN_*"] });
  const socket = `${fleet.root}/agent`;
  fleet.start(["ssh-agent", "-D", "-a", socket]);
  const env = { SSH_AUTH_SOCK: socket, FERN_SENT: "sent", FERN_KEPT: "kept" };
  await until(async () => (await fleet.exec(["ssh-add", fleet.keyFile], { env })).code === 0);
  const task = async (target: string, options: string[], ...rest: string[]) => {
    const flags = options.map((option) => `--ssh-option=${option}`);
    await fleet.astuWith({ env }, "run", "-T", target, "--confirm=1", ...PATIENT, ...flags, ...rest);
    return (await fleet.tasks())[0];
  };
  const [host] = fleet.hosts;

  await t.step("SetEnv and SendEnv", async () => {
    const { stdout } = await task(
      host,
      ["SetEnv=FERN_SET=set", "SendEnv=FERN_SENT"],
      "echo $FERN_SET $FERN_SENT $FERN_KEPT",
    );
    assert.equal(stdout, "set sent\n");
  });

  await t.step("ForwardAgent", async () => {
    assert.match((await task(host, ["ForwardAgent=yes"], "ssh-add -l")).stdout!, /ED25519/);
    assert.equal((await task(host, [], "ssh-add -l")).exitcode, 2);
  });

  await t.step("AddressFamily", async () => {
    for (const [family, address] of [["inet", "127.0.0.14"], ["inet6", "::1"]]) {
      const { stdout } = await task("ssh://dual.test", [`AddressFamily=${family}`], "echo $SSH_CONNECTION");
      assert.equal(stdout?.split(" ")[2], address);
    }
    assert.equal((await task("ssh://one.test", ["AddressFamily=inet6"], "true")).error_code, "HOST_NOT_FOUND");
  });

  await t.step("ServerAlive* spares a quiet command, and loses a silent host", async () => {
    const alive = ["ServerAliveInterval=1", "ServerAliveCountMax=2"];
    assert.equal((await task(host, alive, "sleep 4")).status, "complete");
    const isSilent = () => Deno.readDirSync(fleet.dir).some(({ name }) => name === "silent");
    await using line = relay(fleet, (piece) => isSilent() ? new Uint8Array() : piece);
    const lost = await task(`127.0.0.1:${line.target.port}`, alive, "--host-keys=off", `touch ${fleet.dir}/silent`);
    assert.deepEqual([lost.status, lost.error], ["lost", "sent, but its end was not seen: the host stopped answering"]);
  });

  await t.step("a grant of a name covers its one address, but not one of several", async () => {
    assert.equal((await task("one.test", [], "--allow-net=one.test", "true")).status, "complete");
    await fleet.astu("run", "-T", "two.test", "--confirm=2", "--allow-net=two.test", "true");
    assert.deepEqual((await fleet.tasks()).map((task) => task.error_code), ["PERMISSION_DENIED", "PERMISSION_DENIED"]);
  });
});

Deno.test("keep-alives are on for both transports, unless ssh_config says otherwise", async () => {
  await using box = await sandbox();
  const file = box.write("config", "Host off\n  ServerAliveInterval 0\nHost own\n  ServerAliveInterval 7\n");
  const config = loadSshConfig({ file, home: box.home, localUser: "me", env: {} });
  for (const [host, seconds] of [["any", 15], ["off", 0], ["own", 7]]) {
    const settings = config.settings(host, {});
    assert.equal(settings.serverAliveIntervalMs, seconds * 1000);
    const { stdout } = await box.exec(["ssh", "-G", ...sshArguments(config.options, { host }, settings), host]);
    assert.match(stdout, new RegExp(`^serveraliveinterval ${seconds}$`, "m"));
  }
});
