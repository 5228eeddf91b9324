import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { logIns } from "../../drivers/ssh_jobs.ts";
import { startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";

const ALL = String.raw`web\[1-6\] \(6\)> `;

async function openConsole(fleet, ...flags) {
  const terminal = await openTerminal(fleet, [...fleet.command, "console", ...flags], { columns: 80, rows: 24 });
  /** Enters a line once the prompt is there, and waits until the screen ends as the pattern says. */
  const enter = async (line, pattern) => {
    await terminal.waitFor(/> ?\s*$/);
    await terminal.type(line);
    await terminal.press("Enter");
    return await terminal.waitFor(new RegExp(`${pattern.source.replace(/ $/, "")}\\s*$`));
  };
  return Object.assign(terminal, { enter });
}

Deno.test("an incident: ask, narrow by what is on the screen, open a shell, and go back", async () => {
  await using fleet = await startFleet(0);
  for (let n = 1; n <= 6; n++) {
    fleet.write(`etc/web${n}.conf`, `listen 443\nworkers ${n > 4 ? 4 : 16}\ntls 1.3\nlog on\n`);
  }
  await using tty = await openConsole(fleet, "-T", "web[1-6]");
  await tty.waitFor(/Plan: console on 6 targets[^]*\[y\/N\]/);
  await tty.type("y\n");
  await tty.enter(`cd ${fleet.dir}/etc`, /\(6\) \/tmp\S+> /);
  await tty.enter(
    "cat {host}.conf",
    /\nweb\[1-4\] \(4\)\n {2}listen 443\n {2}workers 16\n.*\n.*\nvariant 1: web\[5-6\] \(2\)\n {2}-workers 16\n {2}\+workers 4\n.*> /,
  );
  await tty.enter(":diff", /variant 1: 2 tasks, 33%\nweb\[5-6\][^]*> /);
  await tty.enter(":only variant 1", /\nweb\[5-6\] \(2\) \S+> /);
  await tty.enter("cd", /\nweb\[5-6\] \(2\)> /);
  await tty.enter(":env BASE=89", /BASE=89\n.*> /);
  await tty.enter('echo " $((BASE + {index}))%"', /91%\n.*> /);
  await tty.enter(":only stdout>99", /would leave no host in the set[^]*\(2\)> /);
  await tty.enter(":only stdout>90", /\nweb6 \(1\)> /);
  await tty.enter(":shell", /[#$] /);
  await tty.type("echo $((6 * 7)); exit\n");
  await tty.waitFor(/42\n[^]*web6 \(1\)> ?\s*$/);
  await tty.enter(":back", /\nweb\[5-6\] \(2\)> /);
  await tty.enter(`:push etc/web1.conf ${fleet.dir}/{host}.pushed`, /2 complete[^]*> /);
  assert.deepEqual([4, 5, 6].map((n) => existsSync(`${fleet.dir}/web${n}.pushed`)), [false, true, true]);
  await tty.enter(":add web7", /Plan: console on 1 target[^]*\[y\/N\] /);
  await tty.type("y\n");
  await tty.waitFor(/web\[5-7\] \(3\)>/);
  await tty.enter(":all", /web\[1-7\] \(7\)> /);
  await tty.press("C-d");
  assert.equal(await tty.exitCode(), 0);
  assert.equal(logIns(fleet), 6);
});

Deno.test("Ctrl-C, pastes, floods, escape codes and a resize leave the console in charge", async () => {
  await using fleet = await startFleet(0);
  await using tty = await openConsole(fleet, "-T", "web[1-6]", "--confirm=6");
  await tty.enter("echo waiting; sleep 60", /web1: waiting\n[^]*0\/6 ended.*/);
  await tty.press("C-c");
  await tty.waitFor(/killed by an interrupt\n/);
  await tty.enter(`until [ -e ${fleet.dir}/go ]; do sleep 0.1; done`, /0\/6 ended.*/);
  await tty.type(`touch ${fleet.dir}/early\n`);
  fleet.write("go", "");
  await tty.waitFor(new RegExp(`no output\n${ALL}touch`));
  await tty.press("C-c");
  await tty.waitFor(/\^C\n.*> ?\s*$/);
  await tty.type(`\x1b[200~touch ${fleet.dir}/pasted\nfor n in 1; do\n\techo $n\ndone\n\x1b[201~`);
  await tty.waitFor(/␤/);
  assert.deepEqual(["early", "pasted"].filter((name) => existsSync(`${fleet.dir}/${name}`)), []);
  await tty.press("Enter");
  await tty.waitFor(new RegExp(`\\(6\\)\n  1\n${ALL.trimEnd()}`));

  await tty.type("\x1b[200~  true\n  :only web2\n  echo narrowed\x1b[201~");
  await tty.press("Enter");
  await tty.waitFor(/\nweb2 \(1\)\n {2}narrowed\n/);
  await tty.enter(":all", new RegExp(ALL));

  await tty.resize(50, 12);
  const flood = String.raw`printf '\033[2J\033]2;x\007'; seq 99999`;
  const screen = await tty.enter(flood, /:output shows the rest\n.*> /);
  const answer = screen.slice(screen.lastIndexOf("web[1-6] (6)\n")).trimEnd().split("\n");
  assert.deepEqual(answer.slice(0, 2), ["web[1-6] (6)", String.raw`  \x1b[2J\x1b]2;x\x071`]);
  assert.ok(answer.length <= 12, screen);

  await tty.type(":fr\t");
  await tty.waitFor(/> :freq\s*$/);
  await tty.press("C-u", "C-r");
  await tty.type("wait");
  await tty.waitFor(/search 'wait': echo waiting; sleep 60/);
});

Deno.test({
  name: "sudo's password is asked for once, a host that is down is said once, and the history keeps no secret",
  ignore: Deno.uid() !== 0,
  async fn() {
    await using fleet = await startFleet(0);
    const flags = ["-l", "tester", "-T", "web[1-2],web3:1", "--confirm=3"];
    await using tty = await openConsole(fleet, ...flags);
    await tty.enter(":sudo on", /sudo password: /);
    await tty.type(`${TESTER_PASSWORD}\n`);
    await tty.waitFor(/failed: \S*web3:1 \(1\)\n {2}connection refused\n.* sudo>/);
    await tty.enter("id -un", /\(2\)\n {2}root\n1 still down\n.* sudo> /);
    await tty.enter(":env PIN=sesame", /sesame\n.*> /);
    await tty.enter(":drop down", /\(2\) sudo> /);
    await tty.press("C-d");
    await tty.exitCode();
    const history = `${fleet.dataDir}/console_history`;
    assert.equal(Deno.statSync(history).mode & 0o777, 0o600);
    assert.equal(Deno.readTextFileSync(history), '":sudo on"\n"id -un"\n":env PIN=***"\n":drop down"\n');

    await using again = await openConsole(fleet, ...flags);
    await again.waitFor(/> ?\s*$/);
    await again.press("Up", "Up", "Enter");
    await again.waitFor(/the history hides a secret/);
  },
});

Deno.test("a script's lines stop at the first that fails, and always at one that is refused", async () => {
  await using fleet = await startFleet(0);
  const script = (stdin, ...flags) => fleet.astuWith({ stdin }, "console", "-T", "web[1-3]", ...flags);
  const lines = "\ufeff# check\r\necho {index}\r\n\r\n:drop stdout=2\r\nexit 7\r\necho after";
  assert.equal((await script(lines)).code, 2);
  const stopped = await script(lines, "--confirm=3");
  assert.equal(stopped.code, 1);
  assert.match(stopped.stdout, /variant 2: web3 \(1\)\n {2}3\n[^]*exit 7: web\[1,3\] \(2\)\n$/);
  assert.equal((await fleet.json("jobs")).data.jobs.length, 2);
  assert.partialDeepStrictEqual(await script(lines, "--confirm=3", "--keep-going"), { code: 1 });
  assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout), ["after\n", "after\n"]);

  const refused = await script(":only web9\necho everywhere\n", "--confirm=3", "--keep-going");
  assert.deepEqual([refused.code, refused.stdout], [2, ""]);
  assert.match(refused.stderr, /line 1: that would leave no host/);
  assert.match((await script(":add web4\n", "--confirm=3")).stderr, /pass --confirm=1/);
});

Deno.test("a line that would leave later ones on other hosts or in another folder than it says is refused", async () => {
  await using fleet = await startFleet(0);
  const script = (stdin) => fleet.astuWith({ stdin }, "console", "-T", "web[1-3]", "--confirm=3");
  const ask = "echo {index}; echo {index} >&2\n";
  const cases = [
    ["cd /etc # settings\npwd", 0, /\(3\)\n {2}\/etc\n/],
    ["cd -- /etc;\npwd", 0, /\(3\)\n {2}\/etc\n/],
    ["cd $(echo /etc)\npwd", 2, /line 1: that cd would not last/],
    [":only web1\n:all uptime", 2, /line 2: :all takes nothing/],
    [`${ask}:diff --base web3\n:only variant 1`, 2, /line 3: the last :diff/],
    [`${ask}:freq stderr\n:only stderr.row=1,2\n:only row 1`, 2, /line 4: the last :freq/],
    [`${ask}:diff --base web3\n:diff\n:only variant 1\n:hosts`, 0, /\nweb2\n$/],
  ];
  await Promise.all(cases.map(async ([lines, code, pattern]) => {
    const result = await script(lines);
    assert.equal(result.code, code, lines + result.stderr);
    assert.match(code ? result.stderr : result.stdout, pattern);
  }));
});
