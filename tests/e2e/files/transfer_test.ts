import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { type Sandbox, sandbox } from "../../support/astu.ts";
import { startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { astuWithTools, fake, shell } from "../../support/host_tools.ts";
import { until } from "../../support/wait.ts";

const asRoot = { ignore: Deno.uid() !== 0 };
const NAMES = ["plain", "a b", "é", "two\nlines", "-dash", "back\\slash", "it's", `deep/${"n".repeat(150)}`];

async function makeTree(box: Sandbox): Promise<void> {
  for (const name of NAMES) box.write(`site/${name}`, `in ${name}`);
  await shell(
    box,
    `cd site; mkdir hollow; : >empty; head -c 700001 /dev/urandom >big; ln -s plain link; ln -s deep way
    ln -s /no/where dangling; ln plain twin; chmod 750 plain; chmod 555 deep; chmod 700 hollow
    find . ! -type l -exec touch -d '2020-02-03 04:05:06' {} +`,
  );
}

/** Names, kinds, modes, times and contents, by the system's own tools. */
function describe(box: Sandbox, folder: string): Promise<string> {
  const script = String.raw`cd "$1"; find . -type l -printf '%p %l\0' -o -printf '%p %y %m %Ts\0' | sort -z
    find . -type f -exec cksum {} + | sort`;
  return shell(box, script, folder);
}

for (const server of ["openssh9", "dropbear"] as const) {
  Deno.test(`${server}: a folder goes there and back as it is, and twice is the same as once`, async () => {
    await using fleet = await startFleet(2, { server });
    await makeTree(fleet);
    const original = await describe(fleet, "site");
    const targets = ["-T", fleet.hosts.join(), "--confirm=2"];
    for (const summary of ["16 sent, 0 updated, 0 unchanged", "0 sent, 0 updated, 16 unchanged"]) {
      const push = await fleet.astu("push", ...targets, "site", `${fleet.dir}/on/{host}`);
      const [first, second] = await fleet.tasks();
      assert.equal(push.code, 0, push.stdout + first.stderr);
      assert.equal(first.stdout!.split("\n").at(-2), summary);
      assert.equal(first.stdout, second.stdout);
      assert.equal((await fleet.astu("pull", ...targets, `${fleet.dir}/on/{host}/`, "back")).code, 0);
      for (const host of fleet.hosts) {
        assert.equal(await describe(fleet, `on/${host}`), original);
        assert.equal(await describe(fleet, `back/${host}`), original);
      }
    }
    await shell(fleet, "chmod -R u+w .");
  });
}

Deno.test("content decides what is sent, and a mode or time alone is mended", async () => {
  await using box = await sandbox();
  await makeTree(box);
  await box.astu("push", "--confirm=1", "site", "copy");
  await shell(box, "cd copy; printf 'in a c' >'a b'; touch -r big 'a b'; touch big; rm way; ln -s hollow way");
  await box.astu("push", "--confirm=1", "site", "copy");
  const stdout = "sent a b\nupdated big\nsent way\n2 sent, 1 updated, 13 unchanged\n";
  assert.partialDeepStrictEqual(await box.tasks(), [{ stdout }]);
  await shell(box, "touch -r site copy");
  assert.equal(await describe(box, "copy"), await describe(box, "site"));
  await shell(box, "chmod -R u+w .");
});

Deno.test("a trailing slash means inside, and a missing source refuses the job", async () => {
  await using box = await sandbox();
  box.write("d/f", "x");
  const cases = [
    ["d/f", "a/g", "a/g"],
    ["d/f", "b/", "b/f"],
    ["d/f", "a", "a/f"],
    ["d", "c/", "c/d/f"],
    ["d/", "e/", "e/f"],
    ["d/f", "~/h", "../home/h"],
  ];
  for (const [from, to, lands] of cases) {
    assert.equal((await box.astu("push", "--confirm=1", from, to)).code, 0);
    assert.equal(Deno.readTextFileSync(`${box.dir}/${lands}`), "x");
  }
  assert.equal((await box.astuWith({ stdin: "d/f d/missing" }, "push", "--confirm=1", "{param}", "never/")).code, 2);
  assert.ok(!existsSync(`${box.dir}/never`));
  assert.equal((await box.astu("push", "--confirm=1", "d", "a/g")).code, 3);
});

Deno.test("a file that arrives changed, or too late, leaves the old one and nothing else", async () => {
  await using box = await sandbox();
  box.write("new", new Uint8Array(20_000_000));
  box.write("to/file", "old");
  const cases = [[`/usr/bin/head "$@" | tr '\\0' x`, /differs from the source/], [
    "sleep 4; exec /bin/cat",
    /^timed out after 3s$/,
  ]] as const;
  for (const [script, error] of cases) {
    const push = await box.astuWith(
      fake(box, "head", `[ $2 = 1 ] && exit; ${script}`),
      "push",
      "--confirm=1",
      "--timeout=3s",
      "new",
      "to/file",
    );
    assert.equal(push.code, 3);
    assert.match((await box.tasks())[0].error!, error);
    assert.equal(Deno.readTextFileSync(`${box.dir}/to/file`), "old");
    await until(() => readdirSync(`${box.dir}/to`).length === 1);
  }
});

Deno.test("under sudo a new file is root's, and a replaced one keeps its owner", asRoot, async () => {
  await using fleet = await startFleet(1);
  await shell(
    fleet,
    `mkdir from to; echo new | tee from/kept >from/added; chown 4321 from/*; chmod 600 from/*
    echo old >to/kept; chown 1234:99 to/kept; chmod 600 to/kept; chmod 711 to`,
  );
  const flags = ["-T", `tester@${fleet.hosts[0]}`, "--confirm=1", "--password-file", fleet.write("p", TESTER_PASSWORD)];
  assert.equal((await fleet.astu("push", ...flags, "from", `${fleet.dir}/to`)).code, 3);
  assert.equal((await fleet.astu("push", ...flags, "--sudo", "from", `${fleet.dir}/to`)).code, 0);
  assert.equal(await shell(fleet, "stat -c '%u:%g %a' to to/*"), "0:0 711\n0:0 600\n1234:99 600\n");
  await fleet.astu("pull", ...flags, `${fleet.dir}/to/kept`, "back");
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ error: "the source cannot be read" }]);
  await fleet.astu("pull", ...flags, "--sudo", `${fleet.dir}/to/kept`, "back");
  assert.equal(Deno.readTextFileSync(`${fleet.dir}/back/${fleet.hosts[0]}/kept`), "new\n");
});

Deno.test("each parameter of a pull has a folder of its own", async () => {
  await using box = await sandbox();
  for (const name of ["a/f", "b/f", "a%2Ff"]) box.write(`d/${name}`, name);
  await box.astuWith({ stdin: "a/f b/f a%2Ff ../d/a/f" }, "pull", "--confirm=1", "d/{param}", "back");
  assert.equal(
    await shell(box, "cd back/localhost; grep -r . | LC_ALL=C sort"),
    "%2E.%2Fd%2Fa%2Ff/f:a/f\na%252Ff/a%2Ff:a%2Ff\na%2Ff/f:a/f\nb%2Ff/f:b/f\n",
  );
});

Deno.test("a push through the system's ssh can be resumed from another folder", async () => {
  await using fleet = await startFleet(2);
  fleet.write("file", "content");
  const obstacle = fleet.write(`on/${fleet.hosts[0]}`, "");
  const flags = ["-T", fleet.hosts.join(), "--confirm=2", "--canary=1", "--transport=openssh", "-F", fleet.sshConfig];
  assert.equal((await fleet.astu("push", ...flags, "file", `${fleet.dir}/on/{host}/`)).code, 3);
  assert.ok(Deno.statSync(obstacle).isFile);
  await fleet.astuWith({ cwd: "on" }, "resume", "--confirm=1");
  assert.partialDeepStrictEqual(await fleet.tasks(), [
    { status: "failed", error: "cannot make or enter the destination's folder" },
    { status: "complete", stdout: "sent file\n" },
  ]);
  assert.equal(Deno.readTextFileSync(`${fleet.dir}/on/${fleet.hosts[1]}/file`), "content");
});

Deno.test("a push counts the folders that it lists, and ~user is refused", async () => {
  await using fleet = await startFleet(1);
  const push = ["push", "-T", fleet.hosts[0], "--confirm=1", "site", `${fleet.dir}/copy`];
  await shell(fleet, "mkdir -p site/sub; touch site/a");
  await fleet.astu(...push);
  await shell(fleet, "chmod 700 site/sub");
  await fleet.astu(...push, "--mode=source");
  assert.equal((await fleet.tasks())[0].stdout, "updated sub/\n0 sent, 1 updated, 1 unchanged\n");
  for (const words of [["push", "site", "~nopass/a"], ["pull", "~nopass", "in"], ["run", "--cwd=~nopass", "true"]]) {
    const { code, stderr } = await fleet.astu(words[0], "-T", "local:", "--confirm=1", ...words.slice(1));
    assert.equal(code, 2);
    assert.match(stderr, /cannot start with ~user/);
  }
});

for (const login of ["fish", "tcsh"]) {
  Deno.test(`an account whose shell is ${login} takes a folder and gives it back`, async () => {
    await using fleet = await startFleet(1, { sshdConfig: [`ForceCommand exec ${login} -c "$SSH_ORIGINAL_COMMAND"`] });
    await makeTree(fleet);
    const flags = ["-T", fleet.hosts[0], "--confirm=1", ...asRoot.ignore ? [] : ["--sudo"]];
    assert.equal((await fleet.astu("push", ...flags, "site", `${fleet.dir}/a!b\\'c`)).code, 0);
    assert.equal((await fleet.astu("pull", ...flags, `${fleet.dir}/a!b\\'c/`, "back")).code, 0);
    assert.equal(await describe(fleet, `back/${fleet.hosts[0]}`), await describe(fleet, "site"));
    await shell(fleet, "chmod -R u+w .");
  });
}

Deno.test("with BusyBox alone, a folder goes there and back as it is", asRoot, async () => {
  await using box = await sandbox();
  await makeTree(box);
  for (const words of [["push", "site", "copy"], ["pull", "copy", "back"]]) {
    assert.equal((await astuWithTools(box, "BusyBox", "", ...words, "--confirm=1")).code, 0);
  }
  assert.equal(await describe(box, "back/localhost/copy"), await describe(box, "site"));
});
