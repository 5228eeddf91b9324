import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { type Sandbox, sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { astuWithTools, fake, shell } from "../../support/host_tools.ts";
import { until } from "../../support/wait.ts";

const asRoot = { ignore: Deno.uid() !== 0 };
/** As Linux stores `u::rw,u:1234:r,g::-,m::r,o::-`. */
const ACL = "02000000" + "01000600ffffffff" + "02000400d2040000" + "04000000ffffffff" + "10000400ffffffff" +
  "20000000ffffffff";
const ATTRIBUTES = { "system.posix_acl_access": ACL, "user.note": "6869" };

/** Sets an extended attribute if `hex` is given, and returns it. */
function attribute(path: string, name: string, hex?: string): string {
  const libc = Deno.dlopen("libc.so.6", {
    setxattr: { parameters: ["buffer", "buffer", "buffer", "usize", "i32"], result: "i32" },
    getxattr: { parameters: ["buffer", "buffer", "buffer", "usize"], result: "isize" },
  });
  const [file, key, value] = [Buffer.from(`${path}\0`), Buffer.from(`${name}\0`), Buffer.alloc(200)];
  if (hex) assert.equal(libc.symbols.setxattr(file, key, Buffer.from(hex, "hex"), BigInt(hex.length / 2), 0), 0);
  const size = Number(libc.symbols.getxattr(file, key, value, 200n));
  libc.close();
  return value.toString("hex", 0, Math.max(size, 0));
}

/** A host that finds the fakes of `box` first, under sudo too. */
function startFleetWithFakes(box: Sandbox) {
  fake(
    box,
    "sudo",
    `PATH=/usr/bin:/bin; while [ "$1" != -- ]; do shift; done; shift; exec sudo env PATH=${box.dir}/bin:$PATH "$@"`,
  );
  return startFleet(1, {
    sshdConfig: [`ForceCommand PATH=${box.dir}/bin:$PATH; eval "$SSH_ORIGINAL_COMMAND"`],
  });
}

for (const tools of ["GNU", "BusyBox"] as const) {
  Deno.test(
    `${tools}: a replaced file keeps its mode, owner, ACL and attributes, unless flags say otherwise`,
    asRoot,
    async () => {
      await using box = await sandbox();
      await shell(
        box,
        `mkdir -p from/sub to/sub; cd from; echo new | tee acl private setuid same >sub/added; cd ../to
      echo old | tee acl private >setuid; echo new >same; chown 12:34 *; chmod 600 private same; chmod 4755 setuid; chmod 700 sub`,
      );
      for (const [name, hex] of Object.entries(ATTRIBUTES)) attribute(`${box.dir}/to/acl`, name, hex);
      const push = async (...flags: string[]) => {
        const { code, stdout } = await astuWithTools(box, tools, "", "push", "--confirm=1", ...flags, "from", "to");
        assert.equal(code, 0, stdout);
        return await shell(box, "diff -r from to; cd to; stat -c '%n %a %u:%g' * sub/* | paste -s -d,");
      };
      assert.equal(
        await push(),
        "acl 640 12:34,private 600 12:34,same 600 12:34,setuid 4755 12:34,sub 700 12:34,sub/added 644 0:0\n",
      );
      for (const [name, hex] of Object.entries(ATTRIBUTES)) assert.equal(attribute(`${box.dir}/to/acl`, name), hex);
      await push();
      assert.equal((await box.tasks())[0].stdout, "0 sent, 0 updated, 6 unchanged\n");
      box.write("from/private", "newer");
      assert.equal(
        await push("--mode=604", "--owner=56"),
        "acl 604 56:34,private 604 56:34,same 604 56:34,setuid 604 56:34,sub 700 56:34,sub/added 604 56:0\n",
      );
      assert.equal(
        await push("--mode=source", "--owner=root:root"),
        "acl 644 0:0,private 644 0:0,same 644 0:0,setuid 644 0:0,sub 755 0:0,sub/added 644 0:0\n",
      );
    },
  );

  Deno.test(`${tools}: a bind-mounted file is written in place, in a read-only folder too`, asRoot, async () => {
    await using box = await sandbox();
    await shell(box, "mkdir etc; touch etc/hosts; echo old >real; chmod 640 real");
    for (const folder of ["", "mount -n --bind -o ro etc etc"]) {
      box.write("hosts", `new ${folder}`);
      const mounts = `${folder}\nmount -n --bind real etc/hosts`;
      const { code, stdout } = await astuWithTools(box, tools, mounts, "push", "--confirm=1", "hosts", "etc/");
      assert.equal(code, 0, stdout);
      assert.equal(await shell(box, "cmp hosts real; stat -c %a real; ls -A etc"), "640\nhosts\n");
    }
  });

  Deno.test(`${tools}: what has the old file open, or under another name, keeps the old content`, asRoot, async () => {
    await using box = await sandbox();
    await shell(
      box,
      "mkdir from to; echo new | tee from/open >from/twin; echo old | tee to/open >to/twin; ln to/twin backup",
    );
    using open = Deno.openSync(`${box.dir}/to/open`);
    assert.equal((await astuWithTools(box, tools, "", "push", "--confirm=1", "from", "to")).code, 0);
    const held = Buffer.alloc(4);
    open.readSync(held);
    assert.equal(held + await shell(box, "cat backup to/*"), "old\nold\nnew\nnew\n");
  });

  Deno.test(
    `${tools}: a link that DEST names is followed, but not by root if it is another user's`,
    asRoot,
    async () => {
      await using box = await sandbox();
      await shell(
        box,
        `mkdir real d; echo old >real/f; ln -s ../real/f d/f; ln -s "$PWD/d/f" chain; ln -s real/made dangling
      ln -s real theirs; ln -s theirs/f mine; chown -h 1234 theirs; ln -s loop loop`,
      );
      const push = async (to: string) => {
        box.write("f", to);
        return (await astuWithTools(box, tools, "", "push", "--confirm=1", "f", to)).code;
      };
      for (const to of ["d", "chain", "dangling"]) assert.equal(await push(to), 0);
      for (const to of ["theirs", "theirs/new/f", "mine"]) {
        assert.equal(await push(to), 3);
        assert.match((await box.tasks())[0].error!, /another user's link/);
      }
      assert.equal(await push("loop"), 3);
      assert.equal(
        await shell(box, "[ -h d/f -a -h chain -a -h dangling ]; grep -r . real | sort"),
        "real/f:chain\nreal/made:dangling\n",
      );
    },
  );
}

Deno.test("another user's file is written in place if it may be, and else nothing changes", asRoot, async () => {
  await using fleet = await startFleet(1);
  await shell(
    fleet,
    "mkdir from to; echo new | tee from/a >from/b; echo old | tee to/a >to/b; chmod 777 to; chmod 666 to/a",
  );
  const push = () => fleet.astu("push", "-T", `nopass@${fleet.hosts[0]}`, "--confirm=1", "from", `${fleet.dir}/to`);
  assert.equal((await push()).code, 3);
  assert.match((await fleet.tasks())[0].error!, /^cannot write b, .* no file changed$/);
  assert.equal(await shell(fleet, "ls -A to; cat to/*; chmod 666 to/b"), "a\nb\nold\nold\n");
  assert.equal((await push()).code, 0);
  assert.equal(await shell(fleet, "diff -r from to; stat -c %u to/*"), "0\n0\n");
});

for (const [name, flags] of Object.entries({ ssh: [], openssh: ["--transport=openssh"], sudo: ["--sudo"] })) {
  Deno.test(
    `${name}: a stop that falls during the renames lets them finish`,
    name === "sudo" ? asRoot : {},
    async () => {
      await using box = await sandbox();
      const count = name === "ssh" ? 2000 : 20;
      await shell(box, `mkdir from to; for n in $(seq ${count}); do echo new >from/$n; echo old >to/$n; done`);
      // astu is stopped, as by a timeout, once the first file is new. The rename of the second waits for that.
      const mv = `case $3 in ./10) until [ -e ../stopped ]; do sleep 0.1; done; sleep 2;; esac; exec /bin/mv "$@"`;
      fake(box, "mv", mv);
      await using fleet = await startFleetWithFakes(box);
      const push = fleet.spawn(
        "push",
        "-T",
        fleet.hosts[0],
        "-F",
        fleet.sshConfig,
        ...flags,
        "--confirm=1",
        `${box.dir}/from`,
        `${box.dir}/to`,
      );
      await push.stdin.close();
      await until(() => Deno.readTextFileSync(`${box.dir}/to/1`) === "new\n", { timeoutMs: 100_000 });
      push.kill("SIGTERM");
      box.write("stopped", "");
      await push.output();
      await shell(box, "diff -r from to");
      assert.match((await fleet.tasks())[0].stdout!, new RegExp(`\n${count} sent, 0 updated, 0 unchanged\n$`));
    },
  );
}

Deno.test("renames outlast the timeout and astu itself, and one that fails is named", async () => {
  await using box = await sandbox();
  const prepare = () => shell(box, "mkdir -p from to; for n in a b c; do echo new >from/$n; echo old >to/$n; done");
  const push = ["push", "--confirm=1", "from", "to"];
  const slow = fake(box, "mv", 'case $3 in ./b) touch ../reached; sleep 4;; esac; exec /bin/mv "$@"');
  await prepare();
  const killed = box.start([...box.command, ...push], slow);
  await until(() => existsSync(`${box.dir}/reached`));
  killed.kill("SIGKILL");
  await killed.output();
  await until(() => Deno.readTextFileSync(`${box.dir}/to/c`) === "new\n");

  await prepare();
  assert.equal((await box.astuWith(slow, ...push, "--timeout=2s")).code, 0);
  await shell(box, "diff -r from to");

  await prepare();
  Deno.removeSync(`${box.dir}/to/b`);
  assert.equal((await box.astuWith(fake(box, "mv", '[ $3 != ./b ] && exec /bin/mv "$@"'), ...push)).code, 3);
  const stdout =
    "sent a\nsent c\nfailed b: it cannot be replaced or written\n2 sent, 0 updated, 0 unchanged, 1 failed\n";
  assert.partialDeepStrictEqual(await box.tasks(), [{ stdout }]);
  assert.equal(await shell(box, "ls -A to"), "a\nc\n");
});

Deno.test("a push sweeps what a killed one left, and spares one that still runs", async () => {
  await using box = await sandbox();
  await shell(
    box,
    "mkdir -p from/sub to/sub; echo 1 >from/sub/a; echo 2 >from/b; touch to/.astu-0123456789ab-7 to/.astu-mine",
  );
  const push = ["push", "--confirm=1", "from", "to"];
  const temps = async () => Number(await shell(box, "find to -name '.astu-*-*' | wc -l"));
  const stuck = box.start(
    [...box.command, ...push],
    fake(box, "tar", '/bin/tar "$@"; cut -d" " -f5 /proc/$$/stat >../g; mv ../g ../group; sleep 60'),
  );
  await until(() => existsSync(`${box.dir}/group`));
  await box.astu(...push);
  assert.equal(await temps(), 2);
  Deno.kill(-Number(Deno.readTextFileSync(`${box.dir}/group`)), "SIGKILL");
  await stuck.output();
  assert.equal(await temps(), 2);
  await box.astu(...push);
  assert.equal(await shell(box, "find to -name '.astu-*'"), "to/.astu-mine\n");
});

Deno.test("several sources go inside DEST, and two of one name are refused", async () => {
  await using box = await sandbox();
  for (const name of ["a", "b", "d/a", "e/x", "e/y"]) box.write(name, name);
  assert.equal((await box.astu("push", "--confirm=1", "a", "b", "d", "e/", "to")).code, 0);
  const stdout = "sent a\nsent b\nsent d/\nsent d/a\nsent x\nsent y\n6 sent, 0 updated, 0 unchanged\n";
  assert.partialDeepStrictEqual(await box.tasks(), [{ stdout }]);
  assert.equal(await shell(box, "cd to; grep -r . | sort"), "a:a\nb:b\nd/a:d/a\nx:e/x\ny:e/y\n");
  assert.equal((await box.astu("push", "--confirm=1", "a", "d/a", "never")).code, 2);
  assert.equal((await box.astu("push", "--confirm=1", "a", "d/", "to")).code, 3);
  assert.equal((await box.astu("push", "--confirm=1", "a", "d", "b")).code, 3);
  assert.equal(await shell(box, "cat to/a b"), "ab");
});

Deno.test("a write in place that fills the disk puts the old content back", asRoot, async () => {
  await using box = await sandbox();
  box.write("f", new Uint8Array(1_000_000));
  const mounts = "mkdir small to; mount -n -t tmpfs -o size=64k none small; echo old >small/f; touch to/f; " +
    `mount -n --bind small/f to/f; "$@" || { echo "$? $(cat to/f) $(ls -A to)" >after; exit; }`;
  await astuWithTools(box, "GNU", mounts, "push", "--confirm=1", "f", "to/");
  assert.equal(await shell(box, "cat after"), "3 old f\n");
  assert.equal((await box.tasks())[0].stdout, "failed f: it cannot be replaced or written\n");
});

Deno.test("under sudo, renames outlast a cut connection", asRoot, async () => {
  await using box = await sandbox();
  await shell(box, "mkdir from to; for n in a b c; do echo new >from/$n; echo old >to/$n; done");
  fake(box, "mv", 'case $3 in ./b) touch ../reached; sleep 2;; esac; exec /bin/mv "$@"');
  await using fleet = await startFleetWithFakes(box);
  const push = fleet.spawn("push", "-T", fleet.hosts[0], "--sudo", "--confirm=1", `${box.dir}/from`, `${box.dir}/to`);
  await push.stdin.close();
  await until(() => existsSync(`${box.dir}/reached`));
  push.kill("SIGKILL");
  await push.output();
  await until(async () => (await box.exec(["diff", "-r", "from", "to"])).code === 0);
});

Deno.test("a SIGTERM that comes while the target removes its temporary files leaves none", async () => {
  await using box = await sandbox();
  await shell(box, "mkdir from to; echo new | tee from/a >from/b");
  fake(box, "tar", '/usr/bin/tar "$@"; exit 1');
  const options = fake(box, "rm", 'kill -s TERM $$; exec /usr/bin/rm "$@"');
  assert.equal((await box.astuWith(options, "push", "--confirm=1", "from", "to")).code, 3);
  assert.equal(await shell(box, "ls -A to"), "");
});

Deno.test("a timeout in the middle of a long step leaves no temporary file", async () => {
  await using box = await sandbox();
  await shell(box, "mkdir from to; echo new | tee from/a >from/b; echo older | tee to/a >to/b");
  fake(box, "cp", `[ "$2" = --help ] || { touch ${box.dir}/reached; sleep 60; }`);
  await using fleet = await startFleetWithFakes(box);
  for (const who of [[], ...fleet.user === "root" ? [["--sudo"]] : []]) {
    const flags = ["-T", fleet.hosts[0], "--confirm=1", "--timeout=3s", ...who];
    assert.equal((await fleet.astu("push", ...flags, `${box.dir}/from`, `${box.dir}/to`)).code, 3);
    assert.equal(await shell(box, "rm reached && ls -A to; cat to/*"), "a\nb\nolder\nolder\n");
  }
});
