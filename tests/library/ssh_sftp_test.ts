import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { readAttributes } from "../../src/ssh/sftp/attributes.ts";
import { WireReader } from "../../src/ssh/wire.ts";
import { startFleet } from "../support/fleet.ts";
import { testOn } from "../support/servers.ts";
import { connectTo, randomBytes } from "./ssh_rig.ts";

// Dropbear has no SFTP server of its own.
const OPENSSH = ["openssh9", "openssh10"] as const;
const sshdConfig = ["Subsystem sftp internal-sftp"];

testOn(OPENSSH, "content of any size arrives whole, both ways", async (server) => {
  await using fleet = await startFleet(1, { server, sshdConfig });
  await using client = await connectTo(fleet);
  await using sftp = await client.sftp();
  await Promise.all([0, 1, 32_767, 32_768, 32_769, 5_000_001].map(async (size) => {
    const bytes = randomBytes(size);
    const [local, remote, back] = ["local", "remote é $x", "back"].map((name) => join(fleet.dir, name + size));
    await Deno.writeFile(local, bytes, { mode: 0o700 });
    await sftp.upload(local, remote);
    await sftp.download(remote, back);
    for (const copy of [readFileSync(remote), readFileSync(back), await sftp.readFile(remote)]) {
      assert.equal(Buffer.compare(copy, bytes), 0);
    }
    assert.equal(statSync(back).mode & 0o777, 0o700);
  }));
  assert.equal(await sftp.readTextFile("/proc/version"), readFileSync("/proc/version", "utf8"));

  const file = fleet.write("notes", "something longer");
  await sftp.writeTextFile(file, "one\n", { mode: 0o666 });
  await sftp.writeFile(file, ReadableStream.from([Buffer.from("tw"), Buffer.from("o\n")]), { append: true });
  await assert.rejects(sftp.writeTextFile(file, "x", { createNew: true }), { code: "SFTP_FAILED" });
  assert.deepEqual([readFileSync(file, "utf8"), statSync(file).mode & 0o777], ["one\ntwo\n", 0o666]);
});

testOn(OPENSSH, "folders, links and modes behave as Deno's do", async (server) => {
  await using fleet = await startFleet(1, { server, sshdConfig });
  await using client = await connectTo(fleet);
  await using sftp = await client.sftp();
  const at = (path: string) => `${fleet.dir}/${path}`;
  const kept = fleet.write("outside/kept", "kept");
  await Promise.all([1, 2].map(() => sftp.mkdir(at("a/b/c/"), { recursive: true })));
  await assert.rejects(sftp.mkdir(at("a")), { code: "SFTP_FAILED" });
  await assert.rejects(sftp.mkdir(kept, { recursive: true }), { code: "SFTP_FAILED" });
  await sftp.symlink("../outside", at("a/link"));
  await sftp.link(kept, at("a/hard"));
  await sftp.chmod(kept, 0o640);
  assert.equal(await sftp.readLink(at("a/link")), "../outside");
  assert.equal(await sftp.realPath(at("a/link/kept")), await Deno.realPath(kept));
  const { size, uid, gid, mtimeMs, nlink } = statSync(kept);
  const mtime = new Date(Math.floor(mtimeMs / 1000) * 1000);
  assert.partialDeepStrictEqual(await sftp.stat(at("a/hard")), { isFile: true, mode: 0o100640, size, uid, gid, mtime });
  assert.equal(nlink, 2);
  assert.deepEqual([(await sftp.stat(at("a/link"))).isDirectory, (await sftp.lstat(at("a/link"))).isSymlink], [
    true,
    true,
  ]);

  for (let n = 0; n < 250; n++) fleet.write(`a/b/${n}`, `${n}`);
  await sftp.rename(at("a/b/1"), at("a/b/2"));
  assert.equal(readFileSync(at("a/b/2"), "utf8"), "1");
  const entries = await Array.fromAsync(sftp.readDir(at("a/b")));
  assert.deepEqual(entries.map(({ name }) => name).sort(), readdirSync(at("a/b")).sort());
  assert.deepEqual(entries.filter(({ isDirectory }) => isDirectory).map(({ name }) => name), ["c"]);

  await assert.rejects(sftp.remove(at("a")), { code: "SFTP_FAILED" });
  await assert.rejects(sftp.remove(at("a/b/.."), { recursive: true }), { code: "USAGE" });
  await sftp.symlink("outside", at("door"));
  await sftp.remove(at("door/"), { recursive: true });
  await sftp.remove(at("a"), { recursive: true });
  assert.deepEqual([existsSync(at("a")), existsSync(at("door")), existsSync(kept)], [false, false, true]);
});

Deno.test("a failed transfer is an error, and loses nothing", async () => {
  await using fleet = await startFleet(1, { sshdConfig });
  await using client = await connectTo(fleet);
  await using sftp = await client.sftp();
  const [precious, absent] = [fleet.write("safe/precious", "precious"), join(fleet.dir, "absent")];
  await assert.rejects(sftp.download(absent, precious), { code: "FILE_NOT_FOUND", message: /absent: no such file/ });
  await assert.rejects(sftp.download(fleet.dir, precious), /it is a folder/);
  await assert.rejects(sftp.download(precious, join(absent, "x")), { code: "FILE_NOT_FOUND", message: /local/ });
  await assert.rejects(sftp.upload(absent, precious), { code: "FILE_NOT_FOUND", message: /local/ });
  await assert.rejects(sftp.upload(fleet.dir, precious), /it is a folder/);
  await assert.rejects(sftp.writeFile(precious, "text" as never), { code: "USAGE" });
  await assert.rejects(sftp.writeTextFile(`${precious}\0.new`, ""), { code: "USAGE" });
  await assert.rejects(sftp.writeTextFile(precious, "", { signal: AbortSignal.abort() }), { name: "AbortError" });
  await assert.rejects(sftp.writeFile("/dev/full", randomBytes(3_000_000)), { code: "SFTP_FAILED" });
  await assert.rejects(sftp.readFile("/dev/zero", { signal: AbortSignal.timeout(50) }), { name: "TimeoutError" });

  const endless = sftp.download("/dev/zero", precious);
  endless.catch(() => {});
  await sftp.stat(precious);
  await client.exec("kill -9 $PPID").catch(() => {});
  await assert.rejects(endless, { code: "SSH_CONNECTION_FAILED" });
  await assert.rejects(sftp.stat(precious), { code: "SSH_CONNECTION_FAILED" });
  assert.deepEqual([readFileSync(precious, "utf8"), readdirSync(join(fleet.dir, "safe"))], ["precious", ["precious"]]);
});

for (
  const [subsystem, expected] of [
    ["/bin/echo Welcome to this host", /broke the SFTP protocol/],
    ["/bin/true", /ended the SFTP session/],
    ["internal-sftp -R", /permission denied/],
  ] as const
) {
  Deno.test(`an SFTP server that is ${subsystem} is named as the cause`, async () => {
    await using fleet = await startFleet(1, { sshdConfig: [`Subsystem sftp ${subsystem}`] });
    await using client = await connectTo(fleet);
    await assert.rejects(client.sftp().then((sftp) => sftp.writeTextFile(join(fleet.dir, "x"), "")), expected);
    assert.equal((await client.exec("true")).success, true);
  });
}

Deno.test("any bytes are attributes, or run out", async () => {
  await fc.assert(
    fc.property(fc.uint8Array({ maxLength: 60, size: "max" }), (bytes) => {
      let info;
      try {
        info = readAttributes(new WireReader(Buffer.from(bytes)));
      } catch (error) {
        return error instanceof RangeError;
      }
      return (info.size !== null) === Boolean(bytes[3] & 1) && (info.mode !== null) === Boolean(bytes[3] & 4);
    }),
    { seed: 1, numRuns: 500 },
  );
});
