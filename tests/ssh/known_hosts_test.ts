import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import * as fc from "fast-check";
import { hashName } from "../../src/ssh/known_hosts/hashed_name.ts";
import { KnownHostsIndex } from "../../src/ssh/known_hosts/known_hosts_index.ts";
import { sandbox } from "../support/astu.ts";
import { startFleet, TESTER_PASSWORD } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { assertRuns, driverFor, failureOf, FIRST_HOST, relay, run } from "./driving.ts";

Deno.test("known_hosts matches the lines that ssh-keygen -F does", async () => {
  await using box = await sandbox();
  const keys = await Promise.all(["a", "b"].map((name) => generateKey(`${box.dir}/${name}`)));
  const name = fc.constantFrom("web1", "web2", "web10", "[web1]:2222", "10.0.0.1", "::1", `${"long".repeat(20)}.x`);
  const pattern = fc.oneof(name, fc.constantFrom("web*", "web?", "WEB1", "!web2", "!web1*", "*", "[web?]:*", "10.*.1"));
  const names = fc.oneof(name.map(hashName), fc.array(pattern, { minLength: 1, maxLength: 3 }).map(String));
  const marker = fc.constantFrom("", "", " ", "@revoked ", "@cert-authority ", "# ", "@other ");
  const line = fc.tuple(marker, names, fc.constantFrom(" ", "\t"), fc.constantFrom(...keys), fc.constantFrom("", " c"));
  await fc.assert(
    fc.property(fc.array(line.map((parts) => parts.join("")), { maxLength: 15 }), name, (lines, wanted) => {
      const text = lines.join("\n");
      const { stdout } = new Deno.Command("ssh-keygen", { args: ["-F", wanted, "-f", box.write("known", text)] })
        .outputSync();
      const expected = [...new TextDecoder().decode(stdout).matchAll(/found: line (\d+)/g)].map(([, n]) => Number(n));
      const index = new KnownHostsIndex(text, "known");
      const key = keys[0].split(" ")[1];
      const quick = index.forKey(wanted, key);
      const all = index.all(wanted);
      assert.deepEqual(all.map((entry) => entry.line!).sort((a, b) => a - b), expected);
      for (const marker of [undefined, "@revoked"]) {
        const holds = (entries: typeof all) => entries.some((entry) => entry.key === key && entry.marker === marker);
        assert.equal(holds(quick), holds(all));
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("each of many hashed hosts with one key is found, in any order", () => {
  const names = Array.from({ length: 200 }, (_, index) => `host${index}`);
  const index = new KnownHostsIndex(names.map((name) => `${hashName(name)} ssh-ed25519 AAAAkey`).join("\n"), "known");
  for (let step = 0; step < names.length; step++) {
    const at = step * 77 % names.length;
    assert.deepEqual(index.forKey(names[at], "AAAAkey").map(({ line }) => line), [at + 1]);
  }
});

Deno.test("host keys", async (t) => {
  await using fleet = await startFleet(30, { hostKeyTypes: ["ed25519", "ecdsa", "rsa"] });
  const name = `[127.0.1.1]:${fleet.port}`;
  const otherKey = await generateKey(`${fleet.dir}/other`);
  const knowing = (text: string, hostKeys?: "accept-new" | "off") =>
    driverFor(fleet, { knownHostsFile: fleet.write("known", text), hostKeys });
  const refusal = async (driver: ReturnType<typeof knowing>) => {
    const logins = fleet.log().split("Accepted").length;
    const error = await failureOf(run(driver, "true", { willSend: () => assert.fail("the command was sent") }));
    assert.deepEqual([error.code, fleet.log().split("Accepted").length], ["SSH_HOST_KEY", logins]);
    return error;
  };
  const follow = async (suggestion = "") => {
    const { code, stderr } = await fleet.exec(["sh", "-c", /with: (.*?) ;/.exec(suggestion)![1]]);
    assert.equal(code, 0, stderr);
  };

  await t.step("an unknown key is refused, and the suggested command puts that right", async () => {
    const error = await refusal(knowing(""));
    assert.equal(error.message, "host key is not known");
    const listed = await fleet.exec(["ssh-keygen", "-lf", "-"], { stdin: fleet.hostKey });
    assert.ok(error.suggestion!.includes(listed.stdout.split(" ")[1]));
    const [, target] = /^Run astu trust -T '?([^' ]+)/.exec(error.suggestion!)!;
    const trusted = await fleet.astu("trust", "-T", target, "--known-hosts", `${fleet.dir}/known`, "--confirm=1");
    assert.equal(trusted.code, 0, trusted.stderr);
    await assertRuns(driverFor(fleet, { knownHostsFile: `${fleet.dir}/known` }));
  });

  await t.step("a changed key is refused under both policies, and the suggested command puts that right", async () => {
    for (const text of [`${name} ${otherKey}\n`, `${hashName(name)} ${otherKey}\n`]) {
      assert.equal((await refusal(knowing(text))).message, "host key has changed");
      await follow((await refusal(knowing(text, "accept-new"))).suggestion);
      await assertRuns(driverFor(fleet, { knownHostsFile: `${fleet.dir}/known`, hostKeys: "accept-new" }));
    }
  });

  await t.step("a revoked key is refused though another line trusts it", async () => {
    for (const names of ["*", hashName(name)]) {
      const text = `${name} ${fleet.hostKey}\n@revoked ${names} ${fleet.hostKey}\n`;
      assert.equal((await refusal(knowing(text, "accept-new"))).message, "host key is revoked");
    }
  });

  await t.step("a negated pattern, another port and an authority's line vouch for nothing", async () => {
    for (const names of [`*,!${name},!127.0.1.1`, "[127.0.1.1]:1", "@cert-authority *"]) {
      await refusal(knowing(`${names} ${fleet.hostKey}\n`));
    }
  });

  await t.step("a wildcard, a hashed name and a line without the port all do", async () => {
    for (const names of ["[127.0.?.*]:*", hashName(name), "127.0.1.1"]) {
      await assertRuns(knowing(`junk\r\n${names} ${fleet.hostKey}\r\n`));
    }
  });

  await t.step("a host known by one type of key is asked for that type", async () => {
    for (const key of fleet.hostKeys.slice(1)) {
      await assertRuns(knowing(`${name} ${key}\n`));
      await assertRuns(knowing(`${hashName("other")} ${otherKey}\n${hashName(name)} ${key}\n`));
    }
  });

  await t.step("off checks and records nothing", async () => {
    await assertRuns(knowing(`${name} ${otherKey}\n`, "off"));
    assert.equal(Deno.readTextFileSync(`${fleet.dir}/known`), `${name} ${otherKey}\n`);
  });

  await t.step("accept-new records each host once, from many tasks, behind an unfinished line", async () => {
    const driver = knowing("# no line end", "accept-new");
    await Promise.all([...fleet.hosts, ...fleet.hosts].map((address) => assertRuns(driver, { kind: "ip", address })));
    const expected = ["", "# no line end", ...fleet.hosts.map((host) => `[${host}]:${fleet.port} ${fleet.hostKey}`)];
    assert.deepEqual(Deno.readTextFileSync(`${fleet.dir}/known`).split("\n").sort(), expected.sort());
  });

  await t.step("runs that have each read the file already still record a host once", async () => {
    const drivers = [knowing("", "accept-new"), knowing("", "accept-new")];
    for (const [index, driver] of drivers.entries()) {
      await assertRuns(driver, { kind: "ip", address: fleet.hosts[1 + index] });
    }
    for (const driver of drivers) await assertRuns(driver);
    assert.equal(Deno.readTextFileSync(`${fleet.dir}/known`).split(name).length, 2);
  });

  await t.step(
    "StrictHostKeyChecking no records a new key, passes a changed one and refuses a revoked one",
    async () => {
      const options = ["StrictHostKeyChecking=no"];
      const lenient = (text: string) => driverFor(fleet, { knownHostsFile: fleet.write("known", text), options });
      await assertRuns(lenient(""));
      assert.equal(Deno.readTextFileSync(`${fleet.dir}/known`), `${name} ${fleet.hostKey}\n`);
      await assertRuns(lenient(`${name} ${otherKey}\n`));
      await refusal(lenient(`@revoked * ${fleet.hostKey}\n`));
      const scratch = await fleet.astu(
        "run",
        "-T",
        "127.0.1.1",
        "--confirm=1",
        "--ssh-option",
        options[0],
        "--known-hosts=/dev/null",
        "true",
      );
      assert.equal(scratch.code, 0, scratch.stderr);
    },
  );

  await t.step("an RSA key below RequiredRSASize is refused", async () => {
    const requiring = (bits: number) =>
      driverFor(fleet, { options: ["HostKeyAlgorithms=rsa-sha2-512", `RequiredRSASize=${bits}`] });
    await assertRuns(requiring(3072));
    assert.match((await refusal(requiring(3073))).message, /too short/);
  });

  await t.step("accept-new honours HashKnownHosts and HostKeyAlias, and makes the folder", async () => {
    const known = `${fleet.dir}/new/known`;
    const file = fleet.write(
      "config",
      `StrictHostKeyChecking accept-new\nHashKnownHosts yes\nHostKeyAlias Pet\nUserKnownHostsFile ${known}
       Include ${fleet.sshConfig}`,
    );
    await assertRuns(driverFor(fleet, { file }));
    assert.match((await fleet.exec(["ssh-keygen", "-F", "pet", "-f", known])).stdout, /^\|1\|/m);
  });

  await t.step("accept-new records no key that the host did not prove to hold", async () => {
    const knownHostsFile = `${fleet.dir}/unproven`;
    await using line = relay(fleet, (piece, offset) => offset === 0 ? piece.fill("X", 8, 9) : piece);
    const error = await failureOf(run(driverFor(fleet, { knownHostsFile, hostKeys: "accept-new" }), "true", line));
    assert.deepEqual([error.code, existsSync(knownHostsFile)], ["SSH_HOST_KEY", false]);
  });

  await t.step("a file that cannot be read is not taken for an empty one", async () => {
    Deno.symlinkSync("loop", `${fleet.dir}/loop`);
    const driver = driverFor(fleet, { knownHostsFile: `${fleet.dir}/loop`, hostKeys: "accept-new" });
    assert.equal((await failureOf(run(driver, "true", { target: FIRST_HOST }))).code, "CONFIG_INVALID");
  });
});

Deno.test("a host whose key has changed is never sent a password", { ignore: Deno.uid() !== 0 }, async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["PasswordAuthentication yes", "PubkeyAuthentication no"] });
  const flags = ["-T", "tester@127.0.1.1", "--confirm=1", "--ssh-option=StrictHostKeyChecking=no"];
  const logIn = () => fleet.astu("run", ...flags, "--password-file", fleet.write("secret", TESTER_PASSWORD), "true");
  assert.equal((await logIn()).code, 0);
  fleet.write(fleet.knownHosts, `[127.0.1.1]:${fleet.port} ${await generateKey(`${fleet.dir}/other`)}\n`);
  await logIn();
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ error_code: "SSH_AUTH_FAILED" }]);
  assert.equal(fleet.log().match(/password for/g)?.length, 1);
});
