import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import * as fc from "fast-check";
import { readKeyFile } from "../../src/ssh/keys/key_file.ts";
import { privateKeyIdentity } from "../../src/ssh/keys/private_key.ts";
import { authorize, makeKey, PASSPHRASE, startAgent } from "./login/logging_in.ts";
import { sandbox } from "../support/astu.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { assertRuns, drain, driverFor, failureOf, FIRST_HOST, run } from "./driving.ts";

async function authorizedKey(fleet: Fleet, flags: string): Promise<string> {
  return authorize(fleet, await makeKey(fleet, flags));
}

Deno.test("each form and cipher of an encrypted key opens with its passphrase, and with no other", async () => {
  await using fleet = await startFleet(1);
  const ciphers = "aes128-ctr aes192-ctr aes256-ctr aes128-cbc aes256-cbc 3des-cbc".split(" ")
    .concat("aes128-gcm@openssh.com", "aes256-gcm@openssh.com");
  const forms = ["ecdsa", "rsa -b 1024"].flatMap((type) =>
    ["-a 1", "-m PEM", "-m PKCS8"].map((m) => `-t ${type} ${m}`)
  );
  for (const flags of [...forms, ...ciphers.map((cipher) => `-t ed25519 -a 2 -Z ${cipher}`)]) {
    const file = readKeyFile(await makeKey(fleet, flags, PASSPHRASE));
    assert.ok(file.kind === "locked" && file.decrypt, flags);
    assert.equal(await file.decrypt("wrong"), undefined, flags);
    assert.deepEqual(privateKeyIdentity((await file.decrypt(PASSPHRASE))!, "")?.publicKey, file.publicKey, flags);
  }
});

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
  await using fleet = await startFleet(1);
  const target = { ...FIRST_HOST, port: fleet.port };
  const ownKey = `${fleet.dir}/own`;
  Deno.renameSync(fleet.keyFile, ownKey);
  const strangers = Array.from({ length: 7 }, (_, index) => `${fleet.dir}/stranger${index}`);
  await Promise.all(strangers.map((path) => generateKey(path)));

  await t.step("signs with RSA and ECDSA", async () => {
    for (const flags of ["-t rsa -b 2048", "-t ecdsa"]) {
      const env = await startAgent(fleet, await authorizedKey(fleet, flags));
      await using driver = driverFor(fleet, { file: "none", env });
      await assertRuns(driver, target);
    }
  });

  await t.step("signs with the key that an encrypted or a public file stands for", async () => {
    const env = await startAgent(fleet, ...strangers, ownKey);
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
