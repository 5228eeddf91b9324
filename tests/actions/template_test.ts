import assert from "node:assert/strict";
import * as fc from "fast-check";
import { posixCommand } from "../../src/actions/shell/posix_command.ts";
import { portableWord, singleQuote } from "../../src/base/shell/shell_quote.ts";
import { CommandTemplate } from "../../src/actions/template/template.ts";

const fill = (command: string, param: string) =>
  new CommandTemplate(command).fill({ param, host: "web1", user: "ops" });

function shell(program: string, command: string): string {
  const { stdout, stderr } = new Deno.Command(program, { args: ["-c", command], env: { v: "V" } }).outputSync();
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(stdout) + new TextDecoder().decode(stderr);
}

const SYNTAX = [..."'\"\\`$;&|<>(){}[]*?~#! \t\n=,-%2aé", "$(id)", "{host}", "{param}", "$v", "if", "EOF", "\nEOF\n"];
const values = fc.string({ unit: fc.constantFrom(...SYNTAX), minLength: 1, maxLength: 6 });

/** Each command, and what it prints around the value. */
const QUOTABLE = [
  ["printf %s {param}", "", ""],
  ["printf %s '{param}'", "", ""],
  [`printf %s "{param}"`, "", ""],
  [`printf %s a{param}b`, "a", "b"],
  [`printf %s "it's {param}\\""`, "it's ", '"'],
  [`printf %s 'a"b {param}$v'`, 'a"b ', "$v"],
  [`printf %s $v{param}`, "V", ""],
  [`printf %s "$v{param}"`, "V", ""],
  [`printf %s "\\\\{param}"`, "\\", ""],
  [`printf %s {param}>&1`, "", ""],
  [`x={param}; printf %s "$x"`, "", ""],
  [`printf %s "$(printf %s. {param})"`, "", "."],
  [`printf %s "$(printf '%s)' "{param}")"`, "", ")"],
  [`# it's\nprintf %s "\${v}" {param}`, "V", ""],
  [`cat <<EOF\nit's\nEOF\nprintf %s {param}`, "it's\n", ""],
  [`case a in a) printf %s {param};; esac`, "", ""],
  [`sh -c 'printf %s "$1"' sh {param}`, "", ""],
];

const NOT_QUOTABLE = [
  "sh -c 'printf %s {param}'",
  `/bin/bash -ec "printf %s {param}"`,
  "env A=1 timeout 5 sh -c 'printf %s {param}'",
  "eval printf %s {param}",
  `x={param}; eval "printf %s $x"`,
  `x={param}; sh -c "printf %s $x"`,
  "echo printf %s {param} | sh",
  `sh -c 'eval printf %s "$1"' sh {param}`,
  'printf %s "`printf %s {param}`"',
  "head -c -1 <<EOF\n{param}\nEOF",
  "head -c -1 <<-'EOF'\n\t{param}\n\tEOF",
  'printf %s "${unset:-{param} }" | head -c -1',
  'printf %s "$(case a in a) printf %s {param};; esac)"',
];

Deno.test("any value passes unchanged through each place where it can be quoted, in dash and in bash", async () => {
  const unchanged = fc.property(fc.constantFrom(...QUOTABLE), values, ([command, before, after], value) => {
    for (const program of ["sh", "bash"]) assert.equal(shell(program, fill(command, value)), before + value + after);
  });
  await fc.assert(unchanged, { seed: 6, numRuns: 500, examples: QUOTABLE.map((one) => [one, "it's;$(id)"]) });
});

Deno.test("a value that is sent to the account's shell stays text in sh, bash, zsh, fish and tcsh", async () => {
  const commands = [...QUOTABLE.slice(0, 4), QUOTABLE[5], QUOTABLE.at(-1)];
  const unchanged = fc.property(fc.constantFrom(...commands), values, ([command, before, after], value) => {
    const words = `printf %s ${portableWord(value)}`;
    const posix = posixCommand({ hasLoginShell: true }, `printf %s ${singleQuote(value)}`);
    for (const program of ["sh", "bash", "zsh", "fish", "tcsh"]) {
      assert.equal(shell(program, posix), value, program);
      if (new CommandTemplate(command).needsPosixShell({ param: value })) continue;
      assert.equal(shell(program, `${fill(command, value)}; ${words}`), before + value + after + value, program);
    }
  });
  const examples = ["x\\'; echo EXTRA; #", "a!b", "%self", "=ls", "\\"].map((value) => [commands[0], value]);
  await fc.assert(unchanged, { seed: 8, numRuns: 80, examples });
  assert.ok(new CommandTemplate(`echo 'a\\' {param}`).needsPosixShell({ param: "a b" }));
  assert.ok(!new CommandTemplate("echo {param}").needsPosixShell({ param: "a b" }));
});

Deno.test("where text is parsed again, a value is refused or passes unchanged", async () => {
  const safe = fc.property(fc.constantFrom(...NOT_QUOTABLE), values, (command, value) => {
    let filled;
    try {
      filled = fill(command, value);
    } catch (error) {
      return assert.match(error.message, /would not stay text/);
    }
    assert.equal(shell("bash", filled), value);
  });
  await fc.assert(safe, { seed: 7, numRuns: 600, examples: NOT_QUOTABLE.map((command) => [command, "EOF"]) });
  for (const command of NOT_QUOTABLE) assert.equal(shell("sh", fill(command, "a-1.2/é")), "a-1.2/é", command);
});

Deno.test("a value with shell syntax is refused for ssh, su, arithmetic, a comment and other languages", () => {
  const commands = [
    "ssh db cat {param}",
    "sudo su - app -c 'cat {param}'",
    "sudo -i cat {param}",
    "echo $(( {param} + 1 ))",
    "(( {param} ))",
    "[[ {param} -eq 1 ]]",
    "echo echo {param} | bash -euo pipefail",
    "echo echo {param} | su",
    "echo echo {param} | ssh db",
    "echo echo {param} | . /dev/stdin",
    "source <(echo echo {param})",
    "n={param}; echo $((n + 1))",
    "true # {param}",
    "echo $'{param}'",
    "echo 'open {param}",
    `python3 -c 'print("{param}")'`,
    "echo {param} | xargs -I{} sh -c 'echo {}'",
  ];
  for (const command of commands) {
    assert.throws(() => fill(command, "a;b"), { code: "USAGE" }, command);
    assert.match(fill(command, "7"), /7/);
  }
});

Deno.test("a program's name among the arguments of an ordinary command refuses nothing", () => {
  const commands = ['grep -r {param} /usr/local "$HOME"', "journalctl -u ssh -g {param}", "cat {param} | grep -c bash"];
  for (const command of commands) assert.match(fill(command, "a b"), /'a b'/);
});

Deno.test("other braces are left alone, a value is never a template, and a missing one is refused", () => {
  const untouched = "awk '{print $1}' ${host} {{.Names}} {{host}} \\{host} {Host} {a,b}";
  assert.equal(fill(untouched, "x"), untouched);
  assert.equal(fill(`echo {param} {user}@x '{"a":{host}}'`, "{host}"), `echo '{host}' ops@x '{"a":web1}'`);
  assert.throws(() => fill("ping {ip}", "x"), /no value for \{ip\}/);
});

Deno.test("a value is not code to awk, sed, jq or SQL, and may be anything where it is their data", () => {
  const refused = [
    [`awk '$1 == "{param}"' log`, 'a" || "'],
    ["awk -F : '/{param}/' log", "a/b"],
    ["sed -i 's/old/{param}/' conf", "a/b"],
    ["sed -n -e p -e 's,old,{param},' conf", "a,g"],
    [`jq '.["{param}"]' a.json`, 'a"]'],
    [`sudo -u postgres psql -c "delete from t where a = '{param}'"`, "' or '1"],
    [`mysql -e "delete from t where a = {param} and b"`, "1--"],
    [`echo "select '{param}'" | sqlite3 db`, "a'b"],
  ];
  for (const [command, value] of refused) {
    assert.throws(() => fill(command, value), /would not stay text/, command);
    assert.match(fill(command, "a-7"), /a-7/);
  }
  const data = [
    "awk -v a={param} '$1 == a' {param}",
    "sed s/a/b/ /etc/{param}",
    "jq --arg a {param} .",
    "psql {param}",
  ];
  for (const command of data) assert.match(fill(command, "a/b c"), /'a\/b c'/);
  assert.equal(fill("sed s,a,{param}, f", "/b"), "sed s,a,/b, f");
});

Deno.test("a value does not become an option", () => {
  for (const command of ["rm {param}", 'sudo rm -f "{param}"', "echo $(ls '{param}'.x)", "sh -c 'cd /; rm {param}'"]) {
    assert.throws(() => fill(command, "-rf"), /read it as an option/, command);
  }
  assert.throws(() => fill("kill -9 {param}", "-1"), /read it as an option/);
  assert.equal(fill("fit --offset {param}", "-1.5"), "fit --offset -1.5");
  const safe = ["rm -- {param}", "rm ./{param}", "x --a={param}", "echo {param}", 'v={param}; ls "$v"', "ls >{param}"];
  for (const command of [...safe, "sh -c 'rm -- {param}'", `sh -c 'rm -- "$1"' sh {param}`]) {
    assert.match(fill(command, "-rf"), /-rf/, command);
  }
});
