import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { astuWithTools, shell } from "../../support/host_tools.ts";
import { until } from "../../support/wait.ts";

const read = (path: string) => Deno.readTextFileSync(path);

/** Serves its config, notes each one that it loads, and dies of `workers 0`. */
const SERVICE = `const [hostname, folder] = Deno.args, config = Deno.readTextFileSync(folder + "/app.conf");
Deno.writeTextFileSync(folder + "/loaded", config, { append: true });
if (config.includes("workers 0")) Deno.exit(1);
const onListen = ({ port }) => Deno.writeTextFileSync(folder + "/port", String(port));
Deno.serve({ hostname, port: 0, onListen }, () => new Response(config));`;

Deno.test("a bad config that passes validation reaches only the canary, which serves the old one again", async () => {
  await using fleet = await startFleet(3);
  const { dir, hosts } = fleet;
  fleet.write("app.js", SERVICE);
  fleet.write("app.in", "name {host}\nworkers 0\n");
  fleet.write(
    "restart",
    `cd ${dir}/$1; kill $(cat pid) 2>/dev/null; rm -f port
    ${Deno.execPath()} run --no-config -A ../app.js $1 . >/dev/null 2>&1 </dev/null & echo $! >pid`,
  );
  fleet.write(
    "health",
    `exec 3<>/dev/tcp/$1/$(cat ${dir}/$1/port) && printf 'GET / HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q workers <&3`,
  );
  const served = async (host: string) => {
    const port = () => Deno.readTextFile(`${dir}/${host}/port`).catch(() => "");
    await until(async () => await port() !== "");
    return await (await fetch(`http://${host}:${await port()}/`)).text();
  };
  for (const host of hosts) fleet.write(`${host}/app.conf`, "workers 2\n");
  const all = ["-T", hosts.join(), "--confirm=3"];
  const restart = `sh ${dir}/restart {host}`;
  assert.equal((await fleet.astu("run", ...all, restart)).code, 0);
  for (const host of hosts) await served(host);

  const pushed = await fleet.astu(
    ...["push", ...all, "--template", "app.in", `${dir}/{host}/app.conf`, "--validate", "grep -q workers {file}"],
    ...["--then", restart, "--check", `bash ${dir}/health {host}`, "--check-timeout=3s"],
    ...["--canary=1", "--batch=25%", "--rollback-on-failure"],
  );
  const tasks = await fleet.tasks();
  assert.deepEqual(tasks.map(({ status }) => status), ["failed", "canceled", "canceled"], pushed.stderr);
  assert.match(tasks[0].error!, /its check failed.*; rolled back$/);
  for (const host of hosts) assert.equal(await served(host), "workers 2\n");
  assert.deepEqual(hosts.map((host) => read(`${dir}/${host}/loaded`).includes("workers 0")), [true, false, false]);
});

for (const tools of ["GNU", "BusyBox"] as const) {
  Deno.test(`${tools}: rollback puts back bytes, modes and links, removes what is new, and does it once`, async () => {
    await using box = await sandbox();
    await shell(
      box,
      `mkdir -p from/sub to; cd from; echo new | tee a twin link same >sub/b; ln -s a turned; cd ../to
      echo old | tee a turned >twin; ln twin ../twin; ln -s a link; echo new >same; chmod 640 a same`,
    );
    const state = () => shell(box, "cd to; find . -printf '%p %y %m %u %l\\n' | sort; grep -r . | sort");
    const astu = async (...args: string[]) => {
      const { code, stdout, stderr } = await astuWithTools(box, tools, "", ...args, "--confirm=1");
      assert.equal(code, 0, stdout + stderr);
    };
    const before = await state();
    const push = ["push", "--mode=600", "--then", `echo ran >>${box.dir}/log`, "from", "to"];
    await astu(...push, "--name=first");
    assert.notEqual(await state(), before);
    await astu(...push);
    assert.equal(read(`${box.dir}/log`), "ran\n");
    for (const _ of [1, 2]) {
      await astu("rollback", "-j", "first");
      assert.equal(await state(), before);
      assert.equal(read(`${box.dir}/log`), "ran\nran\n");
    }
    await astu("push", "from/a", "deep/er/a");
    await astu("rollback");
    assert.equal(await shell(box, "ls"), "from\nlog\nto\ntwin\n");
  });
}

Deno.test("rollback follows a resume, and refuses each host whose file has changed or whose copy is gone", async () => {
  await using fleet = await startFleet(3);
  const { dir, hosts } = fleet;
  for (const host of hosts) fleet.write(`${host}/f`, "old\n");
  fleet.write("f", "new\n");
  const validate = `test -e ${dir}/ok || { echo not yet; false; } && test -s {file}`;
  await fleet.astu(
    ...["push", "-T", hosts.join(), "--confirm=3", "--canary=1", "--name=p", "f", `${dir}/{host}/f`],
    ...["--validate", `test {host} = ${hosts[0]} || ${validate}`, "--batch=1", "--fail-fast"],
  );
  assert.match((await fleet.tasks())[1].error!, /--validate refused f/);
  assert.match((await fleet.astu("trace")).stdout, /not yet/);
  assert.deepEqual([...Deno.readDirSync(`${dir}/${hosts[1]}`)].map(({ name }) => name), ["f"]);
  fleet.write("ok", "");
  await fleet.astu("resume", "--confirm=1");
  assert.deepEqual(hosts.map((host) => read(`${dir}/${host}/f`)), ["new\n", "old\n", "new\n"]);
  fleet.write(`${hosts[0]}/f`, "edited\n");
  const errors = async (...flags: string[]) => {
    await fleet.astu("rollback", "-j", "p", "--confirm-max=3", ...flags);
    return (await fleet.tasks()).map(({ error }) => error);
  };
  assert.deepEqual(await errors(), ["not rolled back: f: it has changed since the push", null, null]);
  assert.deepEqual(hosts.map((host) => read(`${dir}/${host}/f`)), ["edited\n", "old\n", "old\n"]);
  Deno.removeSync(`${fleet.root}/sshd/home/.local`, { recursive: true });
  assert.deepEqual(await errors("-T", hosts[0]), ["not rolled back: the old copies are gone, or were never kept"]);
});

Deno.test("--diff groups hosts and changes nothing, and a template's secrets are neither stored nor shown", async () => {
  await using fleet = await startFleet(3);
  const { dir, hosts } = fleet;
  fleet.write("hosts.csv", `host,db_password\n${hosts.map((host, at) => `${host},s3cr3t-é${at}\n`).join("")}`);
  fleet.write("t", "server { ${x} {other} }\nlogin {var.db_password}\n");
  for (const host of hosts) fleet.write(`${host}/f`, "server { ${x} {other} }\nlogin s3cr3t-old\n");
  fleet.write(`${hosts[2]}/f`, "server { ${x} {other} }\nlogin s3cr3t-é2\n");
  const push = ["push", "-f", "hosts.csv", "--template", "t"];
  const shown = await fleet.astu(...push, `${dir}/{host}/f`, "--diff", "--before-local", "touch drained");
  assert.match(shown.stdout, /change 1: 2 tasks[^]*-login \*\*\*\n\+login \*\*\*\n[^]*unchanged: 1 task/, shown.stderr);
  assert.match((await fleet.astu(...push, `${dir}/no/such/f`, "--diff")).stdout, /create t: mode 644/);
  assert.equal(await shell(fleet, "test ! -e no; test ! -e drained; grep -l old */f | wc -l"), "2\n");

  await fleet.astu(...push, `${dir}/{host}/f`, "--confirm=3", "--validate", "cat {file}", "--then", "true");
  assert.equal(read(`${dir}/${hosts[1]}/f`), "server { ${x} {other} }\nlogin s3cr3t-é1\n");
  assert.equal(await shell(fleet, `grep -rl s3cr3t ${fleet.dataDir} || true`), "");
  assert.equal((await fleet.astu("rollback", "--confirm=3")).code, 0);
  assert.match(read(`${dir}/${hosts[1]}/f`), /s3cr3t-old/);
});

Deno.test("a host keeps the copies of its latest 20 jobs, for its user alone", async () => {
  await using box = await sandbox();
  const store = `${box.home}/.local/state/astu/kept`;
  await shell(box, `echo new >f; echo old >g; for n in $(seq 10 39); do mkdir -p ${store}/00$n/x-1; done`);
  await box.astu("push", "--confirm=1", "f", "g");
  assert.equal(
    await shell(box, `cd ${store}; ls | wc -l; ls | head -1; stat -c %a $(ls | tail -1)`),
    "20\n0021\n700\n",
  );
});
