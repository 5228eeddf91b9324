import assert from "node:assert/strict";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";

/** What is typed after `astu`, and what Tab adds to it. */
const CASES: readonly (readonly [typed: string, added: string])[] = [
  ["loo", "kup"],
  ["exe", "c"],
  ["hosts -q val", "idate"],
  ["updates run --exec", "ute"],
  ["help loo", "kup"],
  ["--data-d", "ir"],
  ["-o json --data-dir run loo", "kup"],
  ["--output=json r --dry", "-run"],
  ["jobs --dry", ""],
  ["jobs --no-c", "olor"],
  ["jobs -o c", "sv"],
  ["completions -o c", ""],
  ["run -T ssh://root@web1:22 --host-keys=acc", "ept-new"],
  ["f stderr --status lost exi", "tcode"],
  ["completions z", "sh"],
  ["completions zsh z", ""],
  ["run -f hos", "ts.txt"],
  ["run --target-file=hos", "ts.txt"],
  ["run --timeout hos", ""],
  ["output --out-dir ho", "ld/"],
  ["output --out-dir=ho", "ld/"],
  ["push hos", "ts.txt"],
  ["push a hos", "ts.txt"],
  ["pull hos", ""],
  ["pull -T web1 /etc/motd ho", "ld/"],
  ["run -- ls --dry", ""],
  ["run -- --dry", ""],
  ["freq -- exi", ""],
  ["run ls --dry", ""],
  ["run 'ls -l' --dry", "-run"],
];

const BASH = ["bash", "--noprofile", "--norc"];
const SHELLS = [
  { name: "bash", argv: BASH, load: ". ../script" },
  { name: "bash without compopt", argv: BASH, load: "enable -n compopt; . ../script" },
  { name: "zsh", argv: ["zsh", "-f"], load: "autoload -U compinit; compinit -u; . ../script", describes: true },
  {
    name: "zsh, from fpath",
    argv: ["zsh", "-f"],
    load: "cp ../script ~/_astu; fpath+=~; autoload -U compinit; compinit -u",
  },
  { name: "fish", argv: ["fish", "--no-config"], load: "source ../script", describes: true },
];

for (const { name, argv, load, describes } of SHELLS) {
  Deno.test(`Tab completes in ${name}`, async () => {
    await using box = await sandbox();
    box.write("hosts.txt", "");
    box.write("hold/kept", "");
    // No data folder can be made under a file.
    const printed = await box.astu("completions", argv[0], "--data-dir", "hosts.txt/data");
    assert.deepEqual([printed.code, printed.stderr], [0, ""]);
    box.write("../script", printed.stdout);
    // fish completes only for a command that exists.
    Deno.chmodSync(box.write("../bin/astu", "#!/bin/sh\n"), 0o755);
    const env = { PATH: `${box.root}/bin:${box.env.PATH}` };
    await using tty = await openTerminal(box, argv, { columns: 200, rows: 80, env });
    await tty.type(`${load}; printf 'load%s\\n' ed\r`);
    await tty.waitFor(/^loaded/m);

    for (const [index, [typed, added]] of CASES.entries()) {
      // The mark is typed behind the Tab, so once it shows, the shell has done what it was going to do.
      await tty.type(`astu ${typed}\t@${index}@`);
      const screen = await tty.waitFor(new RegExp(`@${index}@`));
      const line = new RegExp(`astu (.*?) ?@${index}@`).exec(screen)?.[1];
      assert.equal(line, typed + added, screen);
      await tty.press("C-u");
    }
    if (!describes) return;
    await tty.type("astu t\t");
    await tty.waitFor(/trace .*Show where each task's time went/);
    await tty.press("C-u");
    await tty.type("astu run --su\t\t");
    await tty.waitFor(/--sudo-user .*Do it as this user, through sudo/);
  });
}

Deno.test("completions wants one shell that it knows", async () => {
  await using box = await sandbox();
  assert.match((await box.json("completions", "zhs")).error?.suggestion ?? "", /Did you mean zsh/);
  assert.equal((await box.astu("completions")).code, 2);
});
