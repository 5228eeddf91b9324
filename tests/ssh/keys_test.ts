import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { existsSync } from "node:fs";
import * as fc from "fast-check";
import { readKeyFile } from "../../src/ssh/keys/key_file.ts";
import { sandbox } from "../support/astu.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { until } from "../support/wait.ts";
import { assertRuns, drain, driverFor, failureOf, FIRST_HOST, run } from "./driving.ts";

/** Makes a key with ssh-keygen, and lets it in to the fleet. */
async function authorizedKey(fleet: Fleet, flags: string, passphrase = ""): Promise<string> {
  const path = `${fleet.dir}/${crypto.randomUUID()}`;
  const made = await fleet.exec(["ssh-keygen", "-q", ...flags.split(" "), "-N", passphrase, "-f", path]);
  assert.equal(made.code, 0, made.stderr);
  Deno.writeTextFileSync(fleet.authorizedKeys, Deno.readTextFileSync(`${path}.pub`), { append: true });
  return path;
}

/** Starts an agent that ends with the fleet, and gives its environment. */
async function startAgent(fleet: Fleet, ...keys: string[]): Promise<{ SSH_AUTH_SOCK: string }> {
  const env = { SSH_AUTH_SOCK: `${fleet.dir}/${crypto.randomUUID().slice(0, 8)}` };
  const agent = new Deno.Command("ssh-agent", { args: ["-D", "-a", env.SSH_AUTH_SOCK], stdout: "null" }).spawn();
  fleet.resources.defer(async () => void (agent.kill("SIGKILL"), await agent.status));
  await until(() => existsSync(env.SSH_AUTH_SOCK));
  await until(async () => (await fleet.exec(["ssh-add", ...keys], { env })).code === 0);
  return env;
}

Deno.test("key files", async (t) => {
  await using fleet = await startFleet(1);
  const target = { ...FIRST_HOST, port: fleet.port };
  const withKey = (path: string) => driverFor(fleet, { file: "none", identityFiles: [path] });

  for (const type of ["-t ecdsa -b 256", "-t ecdsa -b 384", "-t ecdsa -b 521", "-t rsa -b 2048"]) {
    for (const format of ["", " -m PEM", " -m PKCS8"]) {
      await t.step(`ssh-keygen ${type}${format}`, async () => {
        await using driver = withKey(await authorizedKey(fleet, type + format));
        driver.check();
        await assertRuns(driver, target);
      });
    }
  }

  await t.step("ECDSA keys sign whatever their first byte", async () => {
    for (let i = 0; i < 12; i++) {
      await using driver = withKey(await authorizedKey(fleet, `-t ecdsa -b ${i % 2 ? 256 : 521}`));
      await assertRuns(driver, target);
    }
  });

  await t.step("ed25519 in PKCS8, with Windows line ends and a byte-order mark", async () => {
    const pem = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }).toString();
    const path = fleet.write("pkcs8", `\ufeff${pem.replaceAll("\n", "\r\n")}`);
    const file = readKeyFile(path);
    assert.ok(file.kind === "usable");
    const line = `ssh-ed25519 ${file.identity.publicKey.blob.toString("base64")}\n`;
    Deno.writeTextFileSync(fleet.authorizedKeys, line, { append: true });
    await using driver = withKey(path);
    await assertRuns(driver, target);
  });

  await t.step("the default files are tried in turn", async () => {
    await generateKey(`${fleet.home}/.ssh/id_ecdsa`, "ecdsa");
    await using driver = driverFor(fleet, { file: "none" });
    await assertRuns(driver, target);
  });

  await t.step("a refused key is named, and no default key is tried behind it", async () => {
    await generateKey(`${fleet.dir}/stranger`);
    await using driver = withKey(`${fleet.dir}/stranger`);
    const error = await failureOf(run(driver, "true", { target }));
    assert.deepEqual([error.code, error.message], ["SSH_AUTH_FAILED", "authentication failed: no key was accepted"]);
    assert.match(error.suggestion!, /refused \S+stranger\./);
  });

  for (const flags of ["-t ed25519 -a 1", "-t ecdsa -m PEM", "-t ecdsa -m PKCS8"]) {
    await t.step(`an encrypted key (${flags}) is skipped with a note, and refused after -i`, async () => {
      await using driver = withKey(await authorizedKey(fleet, flags, "plum-4471"));
      assert.throws(() => driver.check(), { code: "CONFIG_INVALID", message: /encrypted/ });
      const error = await failureOf(run(driver, "true", { target }));
      assert.match(error.message, /an encrypted key was skipped/);
      assert.match(error.suggestion!, /ssh-add \//);
    });
  }

  await t.step("-i refuses a missing file, a folder, and a file that is no private key", () => {
    assert.throws(() => withKey(`${fleet.dir}/absent`), { code: "CONFIG_NOT_FOUND" });
    for (const path of [fleet.dir, fleet.sshConfig, `${fleet.keyFile}.pub`]) {
      assert.throws(() => withKey(path).check(), { code: "CONFIG_INVALID" });
    }
  });
});

Deno.test("a damaged key file never throws", async () => {
  await using box = await sandbox();
  await generateKey(`${box.dir}/key`, "ecdsa");
  const text = Deno.readTextFileSync(`${box.dir}/key`);
  await fc.assert(
    fc.property(fc.nat(text.length), fc.nat(8), fc.base64String({ maxLength: 8 }), (at, cut, added) => {
      readKeyFile(box.write("damaged", text.slice(0, at) + added + text.slice(at + cut)));
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("the agent", async (t) => {
  await using fleet = await startFleet(150);
  const target = { ...FIRST_HOST, port: fleet.port };
  const ownKey = `${fleet.dir}/own`;
  Deno.renameSync(fleet.keyFile, ownKey);
  const strangers = Array.from({ length: 7 }, (_, index) => `${fleet.dir}/stranger${index}`);
  await Promise.all(strangers.map((path) => generateKey(path)));

  await t.step("serves many tasks at once", async () => {
    const env = await startAgent(fleet, strangers[0], ownKey);
    await using driver = driverFor(fleet, { file: "none", env, connectTimeoutMs: 0 });
    await Promise.all(fleet.hosts.map((address) => assertRuns(driver, { ...target, address })));
  });

  await t.step("signs with RSA and ECDSA", async () => {
    for (const flags of ["-t rsa -b 2048", "-t ecdsa"]) {
      const env = await startAgent(fleet, await authorizedKey(fleet, flags));
      await using driver = driverFor(fleet, { file: "none", env });
      await assertRuns(driver, target);
    }
  });

  await t.step("with too many keys fails clearly, unless a file picks the right one", async () => {
    const env = await startAgent(fleet, ...strangers, ownKey);
    await using unguided = driverFor(fleet, { file: "none", env });
    assert.match((await failureOf(run(unguided, "true", { target }))).message, /too many keys/);
    await fleet.exec(["ssh-keygen", "-p", "-a", "1", "-N", "plum-4471", "-f", ownKey]);
    for (const path of [ownKey, `${fleet.keyFile}.pub`]) {
      await using driver = driverFor(fleet, { file: "none", env, identityFiles: [path] });
      driver.check();
      await assertRuns(driver, target);
    }
  });

  await t.step("is not asked for other keys under IdentitiesOnly", async () => {
    const env = await startAgent(fleet, await authorizedKey(fleet, "-t ed25519"));
    const file = fleet.write("only", `IdentitiesOnly yes\nIdentityFile ${strangers[0]}\n`);
    await using driver = driverFor(fleet, { file, env });
    assert.equal((await failureOf(run(driver, "true", { target }))).code, "SSH_AUTH_FAILED");
  });

  await t.step("is passed over when it is gone or stuck", async () => {
    Deno.renameSync(await authorizedKey(fleet, "-t ed25519"), fleet.keyFile);
    using listener = Deno.listen({ transport: "unix", path: `${fleet.dir}/stuck` });
    const stuck = listener.accept().then((socket) => drain(socket).finally(() => socket.close()));
    for (const name of ["gone", "stuck"]) {
      await using driver = driverFor(fleet, { file: "none", env: { SSH_AUTH_SOCK: `${fleet.dir}/${name}` } });
      await assertRuns(driver, target);
    }
    await stuck;
  });
});

Deno.test("a host that wants a password says so", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["PubkeyAuthentication no", "PasswordAuthentication yes"] });
  await using driver = driverFor(fleet);
  const error = await failureOf(run(driver, "true"));
  assert.match(`${error.message} ${error.suggestion}`, /does not accept keys .* asks for: password/);
});
