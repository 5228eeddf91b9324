import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { astuWithTools, fake, shell } from "../../support/host_tools.ts";

const asRoot = { ignore: Deno.uid() !== 0 };

Deno.test("what a shell's profile prints in the background never lands in a file", async () => {
  const profile = '(sleep 0.15; echo notice; sleep 0.2; echo notice) & eval "$SSH_ORIGINAL_COMMAND"';
  await using fleet = await startFleet(1, { sshdConfig: [`ForceCommand ${profile}`] });
  await shell(fleet, "head -c 60000000 /dev/urandom >big");
  const { code } = await fleet.astu("pull", "-T", fleet.hosts[0], "--confirm=1", `${fleet.dir}/big`, "back");
  await shell(fleet, code === 0 ? "cmp big back/*/big" : '[ -z "$(find . -path "./back/*" -type f)" ]');
});

Deno.test("bytes that the file never held are refused, alone or in a folder", async () => {
  await using box = await sandbox();
  for (const name of ["a", "b"]) box.write(`d/${name}`, "xxxx");
  box.write("back/localhost/d/a", "earlier");
  // The first reading is spoilt, and the second, which goes to the hash program, is not.
  const options = fake(
    box,
    "head",
    `[ -e flip ] && rm flip && exec /usr/bin/head "$@"
    [ $2 = 4 ] && touch flip; /usr/bin/head "$@" | tr x y`.replaceAll("flip", `${box.dir}/flip`),
  );
  assert.equal((await box.astuWith(options, "pull", "--confirm=1", "d", "back")).code, 3);
  assert.equal(await shell(box, "cd back/localhost/d; ls -A; cat a"), "a\nearlier");
  assert.match((await box.tasks())[0].stdout!, /failed a: it changed while it was read/);
});

for (const source of ["logs/big", "logs/"]) {
  Deno.test(`a file truncated while ${source} is pulled fails by name, and its earlier copy stays`, async () => {
    await using box = await sandbox();
    await shell(box, "mkdir logs; truncate -s 300M logs/big; echo other >logs/other");
    box.write("back/localhost/big", "earlier");
    const midway =
      `[ $2 -gt 9999999 ] && { /usr/bin/head -c 5000000; : >${box.dir}/logs/big; }; exec /usr/bin/head "$@"`;
    assert.equal((await box.astuWith(fake(box, "head", midway), "pull", "--confirm=1", source, "back")).code, 3);
    assert.match((await box.tasks())[0].error!, /^cannot copy big: it shrank/);
    assert.equal(Deno.readTextFileSync(`${box.dir}/back/localhost/big`), "earlier");
    assert.deepEqual(readdirSync(`${box.dir}/back/localhost`).sort(), source === "logs/" ? ["big", "other"] : ["big"]);
  });
}

Deno.test("a file truncated while it waits for its turn fails too", async () => {
  await using box = await sandbox();
  await shell(box, "mkdir logs; truncate -s 3M logs/a logs/b; touch -d 2020-01-01 logs/a");
  box.write("back/localhost/b", "earlier");
  const options = fake(box, "head", `[ $2 = 1 ] || : >${box.dir}/logs/b; exec /usr/bin/head "$@"`);
  assert.equal((await box.astuWith(options, "pull", "--confirm=1", "logs/", "back")).code, 3);
  assert.equal(await shell(box, "cmp logs/a back/localhost/a; cat back/localhost/b"), "earlier");
});

for (const tools of ["GNU", "BusyBox"] as const) {
  Deno.test(
    `${tools}: a growing log arrives as a start of it, and a file under /proc or /sys whole`,
    asRoot,
    async () => {
      await using box = await sandbox();
      const pull = async (source: string) => {
        const { code, stdout } = await astuWithTools(box, tools, "", "pull", "--confirm=1", source, "back");
        assert.equal(code, 0, stdout);
      };
      await shell(
        box,
        "mkdir logs; seq 900000 >logs/big; seq 9 >logs/small; echo still >logs/still; ln -s still logs/link",
      );
      box.start(["sh", "-c", "while :; do echo $((n += 1)) | tee -a logs/big >>logs/small; done"]);
      for (const source of ["logs", "logs/big", "/proc/uptime", "/proc/sys/kernel/random", "/sys/class/net/lo/mtu"]) {
        await pull(source);
      }
      await shell(
        box,
        `for f in logs/big logs/small logs/still logs/link; do cmp -n $(wc -c <back/localhost/$f) $f back/localhost/$f; done
      cd back/localhost; [ $(wc -l <big) -ge 900000 ]; [ $(wc -l <logs/small) -ge 9 ]; cmp mtu /sys/class/net/lo/mtu`,
      );
      assert.match(await shell(box, "cd back/localhost; cat uptime random/uuid"), /^[\d. ]+\n[\da-f-]{36}\n$/);
    },
  );
}

Deno.test("a name that is not UTF-8 is named, and the rest is copied, in both directions", async () => {
  await using box = await sandbox();
  await shell(
    box,
    String.raw`mkdir d; cd d; for n in a b c d w x y z; do echo $n >$n; done; echo >"$(printf 'men\374.txt')"`,
  );
  for (const [verb, to, lands] of [["push", "there", "there"], ["pull", "back", "back/localhost/d"]]) {
    assert.equal((await box.astu(verb, "--confirm=1", "d", to)).code, 3);
    assert.match((await box.tasks())[0].error!, /^cannot copy men\ufffd\.txt: .* not UTF-8$/);
    assert.equal(await shell(box, `cat ${lands}/*`), "a\nb\nc\nd\nw\nx\ny\nz\n");
  }
});

Deno.test("a pull's folder is {host} where that is unique in the job, so a push can put the files back", async () => {
  await using fleet = await startFleet(2);
  const [one, two] = fleet.hosts;
  const file = fleet.write("f", "before");
  const flags = ["-T", one, "-l", fleet.user, "-p", `${fleet.port}`, "--confirm=1"];
  await fleet.astu("pull", ...flags, file, "bak");
  fleet.write("f", "after");
  assert.equal((await fleet.astu("push", ...flags, "bak/{host}/f", file)).code, 0);
  assert.equal(Deno.readTextFileSync(file), "before");
  if (asRoot.ignore) return;

  // The resume has one log-in to the host left, and still keeps it apart.
  await fleet.astu(
    "pull",
    "-T",
    `nopass@${one},root@${one},root@${two}`,
    "--confirm=3",
    "--canary=1",
    `${fleet.dir}/late`,
    "all",
  );
  fleet.write("late", "");
  await fleet.astu("resume", "--confirm=2");
  assert.deepEqual(readdirSync(`${fleet.dir}/all`).sort(), [two, `root@${one}`]);
});

Deno.test("--glob keeps each match's path from the first wildcard on", async () => {
  await using box = await sandbox();
  for (const name of ["a/x.log", "b c/x.log", "b c/y.txt", "b c/.z.log", "top.log", ".dot/in"]) {
    box.write(`v/${name}`, name);
  }
  const cases = [
    ["v/*/*.log", "./a/x.log\n./b c/x.log\n"],
    ["v/[^bt]*", "./a/x.log\n"],
    ["v/.*", "./.dot/in\n"],
    ["v/b c/?.txt", "./y.txt\n"],
    ["v/top.log", "./top.log\n"],
  ];
  for (const [index, [pattern, found]] of cases.entries()) {
    assert.equal((await box.astu("pull", "--confirm=1", "--glob", pattern, `${index}`)).code, 0);
    assert.equal(await shell(box, `cd ${index}/localhost; find . -type f | sort`), found);
  }
  assert.equal((await box.astu("pull", "--confirm=1", "--glob", "v/*.none", "none")).code, 3);
  assert.equal((await box.tasks())[0].error, "nothing matches the pattern");
  assert.equal((await box.astu("pull", "--confirm=1", "v/*.log", "none")).code, 3);
});

Deno.test("a file or link whose name an earlier pull gave to a folder is named, and the rest is copied", async () => {
  await using box = await sandbox();
  await shell(box, "mkdir d; echo new | tee d/a d/file >d/z; ln -s a d/link");
  for (const name of ["file", "link"]) box.write(`back/localhost/d/${name}/kept`, "earlier\n");
  assert.equal((await box.astu("pull", "--confirm=1", "d", "back")).code, 3);
  assert.match((await box.tasks())[0].stdout!, /^failed link: a folder.*\nfailed file: a folder.*\nreceived 2 files/);
  assert.equal(await shell(box, "cd back/localhost/d; cat a z */kept"), "new\nnew\nearlier\nearlier\n");
});
