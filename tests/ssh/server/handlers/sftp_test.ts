import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { fromCache } from "../../../../scripts/lab/cache.ts";
import { hasOpenssh10 } from "../../../../scripts/lab/sshd.ts";
import { ConfinedFolder } from "../../../../src/ssh/server/handlers/sftp/confined_folder.ts";
import { sftpFolder, type SftpFolderOptions } from "../../../../src/ssh/server/mod.ts";
import { encodeFields, encodeMessage } from "../../../../src/ssh/wire.ts";
import { sandbox } from "../../../support/astu.ts";
import { until } from "../../../support/wait.ts";
import { door } from "./door.ts";

/** A served folder with every kind of way out, beside a folder whose name starts the same. */
async function furnished() {
  const box = await sandbox();
  const [root, outside] = [join(box.dir, "served"), join(box.dir, "served-not")];
  box.write("served/dir/file", "inside");
  const secret = box.write("served-not/secret", "secret");
  const links = {
    "absolute": outside,
    "relative": "../served-not",
    "dangling": "../served-not/new",
    "chain": "relative/secret",
    "loop": "loop",
    "dir/up": "..",
    "fine": join(root, "dir/file"),
  };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(root, name));
  fs.linkSync(secret, join(root, "hard"));
  await box.exec(["mkfifo", join(root, "pipe")]);
  return Object.assign(box, { served: root, outside });
}

async function serve(root: string, options?: SftpFolderOptions) {
  const app = await door({ subsystems: { sftp: sftpFolder(root, options) } });
  /** Runs Python with `s` as paramiko's SFTP client, and `refused(f, ...)` to assert a failure. */
  const paramiko = async (script: string) => {
    const run = await app.exec(["/usr/bin/python3", "-c", `${PRELUDE}\n${script}`, String(app.port), app.keyFile]);
    assert.equal(run.code, 0, run.stderr);
  };
  return Object.assign(app, { paramiko });
}

const PRELUDE = `
import sys, paramiko
t = paramiko.Transport(("127.0.0.1", int(sys.argv[1])))
t.connect(username="ada", pkey=paramiko.Ed25519Key(filename=sys.argv[2]))
s = paramiko.SFTPClient.from_transport(t)
def refused(f, *args):
    try: f(*args)
    except IOError as e: assert "served" not in str(e), e
    else: raise AssertionError(f"{f.__name__}{args} was allowed")`;

function snapshot(folder: string) {
  return fs.readdirSync(folder).sort().map((name) => {
    const { mode, size, mtimeMs } = fs.lstatSync(join(folder, name));
    return { name, mode, size, mtimeMs };
  });
}

for (const [name, bin] of [["9", "/usr/bin"], ["10", fromCache("openssh10/bin")]]) {
  const ignore = name === "10" && !hasOpenssh10();
  Deno.test(`OpenSSH ${name}'s scp -rp and sftp copy a tree both ways`, { ignore }, async () => {
    await using box = await furnished();
    await using app = await serve(box.served);
    const run = async (program: string, args: string[], stdin?: string) => {
      const outcome = await box.exec([`${bin}/${program}`, "-F", app.sshConfig, ...args], { stdin });
      assert.equal(outcome.code, 0, outcome.stderr);
      return outcome.stdout;
    };
    const big = box.write("tree/sub/big é.bin", randomBytes(3_000_001));
    for (let n = 0; n < 120; n++) box.write(`tree/${n}`, "x".repeat(n));
    fs.chmodSync(big, 0o640);
    fs.utimesSync(big, 1e9, 1e9);
    await run("scp", ["-rp", "tree", "door:up"]);
    await run("scp", ["-rp", "door:/up", "by-scp"]);
    await run("scp", ["tree/3", "door:dir/file"]);
    assert.equal(fs.readFileSync(join(box.served, "dir/file"), "utf8"), "xxx");
    box.write("served/part", fs.readFileSync(big).subarray(0, 1000));
    const batch = [
      "put -rpf tree up2",
      "rename up2 moved",
      "get -rp moved by-sftp",
      "reput tree/sub/big* part",
      "cd moved/sub",
      "ls -l",
      "cd ../../../..",
      "pwd",
      "mkdir gone",
      "rmdir gone",
      "rm moved/1",
      "ln -s dir/file link",
    ];
    const said = await run("sftp", ["-b", "-", "door"], batch.join("\n"));
    assert.match(said, /^-rw-r----- .* 3000001 Sep +0?9 +2001 big/m);
    assert.match(said, /^Remote working directory: \/$/m);
    for (const copy of ["served/up", "by-scp", "by-sftp"]) {
      assert.equal((await box.exec(["diff", "-r", "tree", copy])).code, 0, copy);
      const { mode, mtimeMs } = fs.statSync(join(box.dir, copy, "sub/big é.bin"));
      assert.deepEqual([mode & 0o7777, mtimeMs], [0o640, 1e12], copy);
    }
    assert.ok(fs.readFileSync(join(box.served, "part")).equals(fs.readFileSync(big)));
    assert.equal(fs.readlinkSync(join(box.served, "link")), "dir/file");
    assert.ok(!fs.existsSync(join(box.served, "moved/1")));
  });
}

Deno.test("no path, link or rename reaches outside the folder", async () => {
  await using box = await furnished();
  await using app = await serve(box.served);
  const before = snapshot(box.outside);
  await app.paramiko(`
assert s.open("fine").read() == s.open("dir/up/../../dir/file").read() == b"inside"
assert s.readlink("fine") == "/dir/file"
for p in ["../served-not/secret", "${box.outside}/secret", "absolute/secret", "relative/secret", "dir/up/relative/secret",
          "chain", "dangling", "loop", "hard", "pipe", "dir/file\\0"]:
    for mode in ["r", "w", "a", "r+", "wx"]: refused(s.open, p, mode)
    refused(s.chmod, p, 0o600); refused(s.truncate, p, 0); refused(s.utime, p, (1, 1))
for d in ["absolute", "relative"]:
    for f in [s.listdir, s.stat, s.readlink, s.normalize, s.rmdir]: refused(f, d)
    refused(s.lstat, d + "/secret"); refused(s.remove, d + "/secret"); refused(s.mkdir, d + "/new")
    refused(s.symlink, "x", d + "/new")
    for move in [s.rename, s.posix_rename]: refused(move, d + "/secret", "mine"); refused(move, "dir/file", d + "/new")
for target in ["/etc", "..", "dir/../.."]: refused(s.symlink, target, "dir/made")
s.rename("dir/up", "up"); refused(s.listdir, "up")
refused(s.rename, "/", "x"); refused(s.rmdir, "/"); refused(s.chmod, "/", 0o777); refused(s.chown, "dir/file", 12, 12)
refused(s.rename, "fine", "dir/file")
s.chmod("dir/file", 0o6755); assert s.stat("dir/file").st_mode & 0o7777 == 0o755

from paramiko.sftp import CMD_OPENDIR, CMD_READDIR
s.mkdir("swap"); s.open("swap/secret", "w").close()
handle = s._request(CMD_OPENDIR, "swap")[1].get_binary()
s.rename("swap", "away"); s.rename("absolute", "swap")
refused(s._request, CMD_READDIR, handle)
s.remove("swap"); s.remove("hard")`);
  assert.deepEqual(snapshot(box.outside), before);
});

Deno.test("a read-only folder refuses every change", async () => {
  await using box = await furnished();
  await using app = await serve(box.served, { readOnly: true, allowHardLinks: true });
  const before = [box.served, join(box.served, "dir")].map(snapshot);
  await app.paramiko(`
assert s.open("hard").read() == b"secret" and sorted(s.listdir("dir")) == ["file", "up"]
for mode in ["w", "a", "r+"]: refused(s.open, "dir/file", mode)
refused(s.open, "new", "w"); refused(s.mkdir, "new"); refused(s.symlink, "dir", "new"); refused(s.remove, "dir/file")
refused(s.rename, "dir", "new"); refused(s.posix_rename, "dir", "new"); refused(s.chmod, "dir/file", 0)
refused(s.open("dir/file").chmod, 0)
from paramiko.sftp import CMD_OPEN
for flags in [1 | 8, 1 | 16]: refused(s._request, CMD_OPEN, "dir/file", flags, paramiko.SFTPAttributes())`);
  assert.deepEqual([box.served, join(box.served, "dir")].map(snapshot), before);
});

Deno.test("handles, reads and packets are bounded, and a session's files close with it", async () => {
  await using box = await furnished();
  await using app = await serve(box.served, { maxHandles: 3 });
  box.write("served/big", new Uint8Array(1_000_000));
  await app.paramiko(`
with s.open("log", "a") as f: f.write("a")
with s.open("log", "a") as f: f.write("b")
assert s.open("log").read() == b"ab"
held = [s.open("big") for _ in range(3)]
refused(s.open, "big"); refused(s.listdir, "/")
held[0].close(); f = s.open("big")
from paramiko.sftp import CMD_READ
assert len(s._request(CMD_READ, f.handle, 0, 0, 0x7fffffff)[1].get_binary()) == 255 * 1024
refused(s._request, CMD_READ, f.handle); refused(s._request, CMD_READ, "none", 0, 0, 1); refused(s._request, 99)
import os; os._exit(0)`);
  const isServed = (fd: string) => fs.existsSync(fd) && fs.readlinkSync(fd).startsWith(box.served);
  await until(() => !fs.readdirSync("/proc/self/fd").some((fd) => isServed(`/proc/self/fd/${fd}`)));
  for (const stdin of [encodeFields(2 ** 31), encodeFields(0), encodeFields(encodeMessage(1, 3)).subarray(0, 6)]) {
    const run = await app.ssh(["-s", "sftp"], stdin);
    assert.equal(run.code, 1);
    assert.match(run.stderr, /SFTP packet/);
  }
});

Deno.test("whatever path is given, the kernel agrees that the result is inside", async () => {
  await using box = await furnished();
  const folder = new ConfinedFolder(box.served);
  const name = fc.constantFrom(
    "..",
    ".",
    "",
    "dir",
    "up",
    "file",
    "fine",
    "relative",
    "absolute",
    "served-not",
    "chain",
  );
  let found = 0;
  await fc.assert(
    fc.property(fc.array(name, { maxLength: 6 }), (names) => {
      let real: string;
      try {
        real = folder.follow(names.join("/"));
      } catch {
        return;
      }
      if (!fs.existsSync(real)) return;
      found++;
      assert.ok(`${fs.realpathSync(real)}/`.startsWith(`${box.served}/`), real);
    }),
    { seed: 9, numRuns: 2000 },
  );
  assert.ok(found > 200);
  for (const bad of ["", join(box.dir, "none"), join(box.served, "dir/file")]) {
    assert.throws(() => sftpFolder(bad), { code: "CONFIG_INVALID" });
  }
});

Deno.test("a name that is not UTF-8 fails a copy, and is not silently left out", async () => {
  await using box = await furnished();
  await using app = await serve(box.served);
  await box.exec(["sh", "-c", String.raw`mkdir served/odd; touch served/odd/ok served/odd/$(printf 'caf\351')`]);
  const run = await box.exec(["scp", "-F", app.sshConfig, "-r", "door:odd", "copy"]);
  assert.equal(run.code, 1);
  assert.match(run.stderr, /caf/);
  assert.deepEqual(fs.readdirSync(join(box.dir, "copy")), ["ok"]);
});
