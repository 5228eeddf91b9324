import assert from "node:assert/strict";
import { sshClientFolders } from "../../scripts/lab/sshd.ts";
import { outputOf } from "../../scripts/process.ts";
import { relay } from "../ssh/driving.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";

const WHERE = "echo $SSH_CONNECTION | cut -d' ' -f3,4";

/** Runs a job under these lines, which come before the fleet's own. */
function jobsOn(fleet: Fleet, flags: string[] = [], env: Record<string, string> = {}) {
  return async (lines: string[], target: string, ...rest: string[]) => {
    const file = fleet.write("config", [...lines, Deno.readTextFileSync(fleet.sshConfig)].join("\n"));
    const count = target === "two.test" ? 2 : 1;
    const args = ["run", "-F", file, "-T", target, `--confirm=${count}`, ...flags, ...rest, WHERE];
    const { code, stderr } = await fleet.astuWith({ env }, ...args);
    assert.notEqual(code, 2, stderr);
    const tasks = await fleet.tasks();
    const said = tasks.map(({ stdout, error }) => error ?? stdout!.replace(` ${fleet.port}\n`, "")).join();
    return { said, plan: stderr };
  };
}

const CLIENTS = [
  { name: "the built-in client", transport: "builtin", folder: sshClientFolders()[0] },
  ...sshClientFolders().map((folder, index) => ({ name: `ssh ${index + 1}`, transport: "openssh", folder })),
];

for (const { name, transport, folder } of CLIENTS) {
  Deno.test(`${name} reaches and trusts the host that ssh would`, async (t) => {
    await using fleet = await startFleet(1);
    const run = jobsOn(fleet, [`--transport=${transport}`], { PATH: `${folder}:${fleet.env.PATH}` });
    const said = async (...args: Parameters<typeof run>) => (await run(...args)).said;
    const stranger = await generateKey(`${fleet.dir}/stranger`);
    const known = (text: string) => `UserKnownHostsFile ${fleet.write("known", text)}`;

    await t.step("Match host and %h go by the name", async () => {
      const lines = (host: string) => [`Match host ${host}`, `Port ${fleet.port}`, "Host *", "Port 1"];
      assert.equal(await said(lines("db.test"), "db.test"), "127.0.0.15");
      fleet.write("two.test.keys", `[two.test]:${fleet.port} ${fleet.hostKey}\n`);
      const byName = `UserKnownHostsFile ${fleet.dir}/%h.keys`;
      assert.equal(await said([byName, ...lines("two.test")], "two.test"), "127.0.0.12,127.0.0.13");
    });

    await t.step("one address of a name is the one reached, behind a jump host too", async () => {
      assert.equal(await said([], "one.test=127.0.0.13", "-J", "127.0.1.1"), "127.0.0.13");
      const command = `ProxyCommand ssh -F ${fleet.sshConfig} -W %h:%p 127.0.1.1`;
      assert.equal(await said([command], "one.test=127.0.0.13"), "127.0.0.13");
    });

    await t.step("AddressFamily picks among a name's addresses", async () => {
      assert.equal(await said(["AddressFamily inet6"], "dual.test"), "::1");
      assert.equal(await said([], "dual.test"), "127.0.0.14");
    });

    await t.step("an address meets Host lines as it was typed", async () => {
      const lines = ["Host 0:0:0:0:0:0:0:1", "HostName 127.0.1.1"];
      assert.equal(await said(lines, "0:0:0:0:0:0:0:1"), "127.0.1.1");
      assert.equal(await said(lines, "::1"), "::1");
    });

    await t.step("a later jump host called localhost has its key checked", async () => {
      const lines = [
        "NoHostAuthenticationForLocalhost yes",
        known(`[localhost]:${fleet.port} ${stranger}\n[web1]:${fleet.port} ${fleet.hostKey}\n`),
        ...["Host gate", "HostName 127.0.1.1", "Host inner", "HostName localhost"],
      ];
      assert.match(await said(lines, "web1", "-J", "gate,inner"), /host key has changed/);
      assert.equal(await said(lines, "web1", "-J", "inner"), "127.0.9.1");
    });

    await t.step("a revoked certificate revokes its key", async () => {
      const key = fleet.write("host.pub", fleet.hostKey);
      await outputOf(["ssh-keygen", "-q", "-s", `${fleet.dir}/stranger`, "-h", "-I", "id", key]);
      const revoked = `@revoked * ${Deno.readTextFileSync(`${fleet.dir}/host-cert.pub`)}`;
      assert.equal(await said([known(`* ${fleet.hostKey}\n${revoked}`)], "web1"), "host key is revoked");
    });

    await t.step("RevokedHostKeys", async () => {
      const under = (file: string) => said(["Match host db.test", `RevokedHostKeys ${file}`], "db.test");
      assert.equal(await under(fleet.write("list", `${stranger}\n`)), "127.0.0.15");
      await outputOf(["ssh-keygen", "-q", "-k", "-f", `${fleet.dir}/krl`, fleet.write("list", fleet.hostKey)]);
      assert.equal(await under(`${fleet.dir}/krl`), "host key is revoked");
      assert.match(await under(`${fleet.dir}/absent`), /^cannot read RevokedHostKeys/);
    });

    await t.step("KnownHostsCommand", async () => {
      const under = (script: string) =>
        said([known(""), `KnownHostsCommand /bin/sh ${fleet.write("keys", script)} %H %I "%t %K"`], "db.test");
      assert.equal(await under(`echo "$@" >>${fleet.dir}/asked; echo "$1 ${fleet.hostKey}"`), "127.0.0.15");
      const asked = ["ORDER NONE NONE", `HOSTNAME ${fleet.hostKey}`].map((end) => `[db.test]:${fleet.port} ${end}\n`);
      // OpenSSH 9.2 leaves the port out of the first.
      const heard = Deno.readTextFileSync(`${fleet.dir}/asked`);
      assert.equal(transport === "openssh" ? heard.replace(/^db.test/, `[$&]:${fleet.port}`) : heard, asked.join(""));
      assert.equal(await under(`echo "$1 ${stranger}"`), "host key has changed");
      assert.equal(await under(`echo "$1 ${fleet.hostKey}"; exit 1`), "KnownHostsCommand failed");
    });

    await t.step("CanonicalDomains", async () => {
      const lines = ["CanonicalizeHostname yes", "CanonicalDomains absent other.test test"];
      assert.equal(await said(lines, "db"), "127.0.0.16");
      assert.equal(await said(lines, "web1", "-J", "one"), "127.0.9.1");
      assert.match(await said([...lines, "CanonicalizeFallbackLocal no"], "web1"), /^name does not resolve/);
    });

    await t.step("ConnectTimeout ends at the greeting, and --connect-timeout does not", async () => {
      let delay: Promise<unknown> | undefined;
      await using slow = relay(fleet, async (piece, offset) => {
        if (offset === 0) delay = undefined;
        else await (delay ??= new Promise((resolve) => setTimeout(resolve, 2500)));
        return piece;
      });
      const target = `127.0.0.1:${slow.target.port}`;
      assert.equal(await said(["ConnectTimeout 2"], target, "--host-keys=off"), "127.0.0.1");
      assert.match(await said([], target, "--host-keys=off", "--connect-timeout=2"), /^timed out/);
    });
  });
}

Deno.test("a canonical name is one target with its other spellings, in the plan and in a resume", async () => {
  await using fleet = await startFleet(1);
  const lines = ["CanonicalizeHostname yes", "CanonicalDomains test", "Host db.test", `Port ${fleet.port}`];
  const rest = ["Host *", `IdentityFile ${fleet.keyFile}`, `UserKnownHostsFile ${fleet.dir}/known`];
  const flags = ["-F", fleet.write("config", [...lines, ...rest].join("\n"))];
  assert.equal((await fleet.astu("lookup", ...flags, "-T", "db,db.test,web1", "-x", "web1")).stdout, "ssh://db\n");
  assert.match(
    (await fleet.astu("lookup", ...flags, "-T", "db,web1", "-x", "db.test")).stdout,
    /^[^\n]*127.0.9.1.*\n$/,
  );
  await fleet.astu("run", ...flags, "-T", "db", "--confirm=1", "true");
  assert.equal((await fleet.tasks())[0].error_code, "SSH_HOST_KEY");
  fleet.write("known", `[db.test]:${fleet.port} ${fleet.hostKey}\n`);
  const { code, stderr } = await fleet.astu("resume", "--include-unreached", "--confirm=1");
  assert.equal(code, 0, stderr);
  await fleet.astu("run", ...flags, "-T", "db", "--confirm=1", "--allow-net=db", "true");
  assert.match((await fleet.tasks())[0].error!, /do not allow searching CanonicalDomains/);
  assert.equal((await fleet.astu("run", ...flags, "-T", "db", "--confirm=1", "--allow-net=db.test", "true")).code, 0);
});

Deno.test("a host that needs what the built-in client lacks", async (t) => {
  await using fleet = await startFleet(1);
  const run = jobsOn(fleet);
  const lines = ["Host db.test", "KexAlgorithms sntrup761x25519-sha512@openssh.com"];

  await t.step("goes through ssh, as does one behind it, and the plan says so", async () => {
    const { said, plan } = await run(lines, "db.test");
    assert.equal(said, "127.0.0.15");
    assert.match(plan, /the system's ssh for db\.test, as ssh_config sets a list of KexAlgorithms/);
    assert.partialDeepStrictEqual(await run(lines, "web1", "-J", "db.test"), { said: "127.0.9.1" });
    assert.doesNotMatch((await run(lines, "web1")).plan, /system's ssh/);
  });

  await t.step("fails undialled in the sandbox, with no ssh, and under --transport builtin", async () => {
    const before = fleet.log();
    for (
      const { said, plan } of [
        await run(lines, "db.test", "--allow-net=db.test"),
        await run(lines, "db.test", "--transport=builtin"),
        await jobsOn(fleet, [], { PATH: fleet.dir })(lines, "db.test"),
      ]
    ) {
      assert.match(said, /KexAlgorithms, which astu does not support/);
      assert.doesNotMatch(plan, /system's ssh/);
    }
    assert.equal(fleet.log().match(/Accepted/g)?.length, before.match(/Accepted/g)?.length);
  });

  await t.step("runs no KnownHostsCommand in the sandbox", async () => {
    assert.match((await run(["KnownHostsCommand /bin/true"], "db.test", "--allow-net=db.test")).said, /sandbox/);
  });
});
