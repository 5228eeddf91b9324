import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { fromRoot } from "../../../scripts/root.ts";
import type { Sandbox } from "../../support/astu.ts";
import { ImageMirror } from "../../support/image_mirror.ts";
import { type Example, examplesOf, isShown } from "../../support/manual_examples.ts";
import { openTerminal } from "../../support/terminal.ts";
import { removedAtEnd, testOnVm, tinyImage } from "../../support/vm.ts";
import { until } from "../../support/wait.ts";
import { startWebFleet } from "./web_fleet.ts";

const VM_PAGE = "docs/how-to/rehearse-on-vms.md";
/** The tests of the release install astu, and tests/updates/managers_test.ts has hosts to patch. */
const TESTED_ELSEWHERE = ["docs/start/install.md", "docs/how-to/patch-a-fleet.md"];
const PAGES = globSync("docs/{start,how-to}/*.md", { cwd: fromRoot() })
  .filter((page) => !page.endsWith("README.md") && page !== VM_PAGE && !TESTED_ELSEWHERE.includes(page));

/** A question or the console's prompt, and what the reader types at it. */
const PROMPT = /^(.*\[y\/N\]|\S+ \(\d+\)>)(?: (.*))?$/;

/** Runs a command at a terminal, and types what the page shows at each prompt. A bare prompt gets Ctrl-D. */
async function typeIn(box: Sandbox, { command, shown }: Example): Promise<{ code: number; screen: string }> {
  await using tty = await openTerminal(box, ["sh", "-c", command], { columns: 110 });
  let answered = "";
  for (const [, prompt, answer] of shown.map((line) => PROMPT.exec(line)).filter((match) => match !== null)) {
    answered = await until(async () => {
      const screen = await tty.screen();
      return screen !== answered && screen.endsWith(prompt) && screen;
    }, { describe: async () => `"${prompt}" on this screen:\n${await tty.screen()}` });
    if (answer) await tty.type(answer);
    await tty.press(answer ? "Enter" : "C-d");
  }
  return { code: await tty.exitCode(180_000), screen: await tty.screen() };
}

/** Follows a page from top to bottom. `cat FILE` gives the reader a file, and only `echo $?` excuses a failure. */
async function follow(box: Sandbox, page: string): Promise<void> {
  const examples = examplesOf(page);
  const faults: string[] = [];
  for (const [at, example] of examples.entries()) {
    const { command, shown } = example;
    if (command === "echo $?") continue;
    if (command.startsWith("cat ")) {
      box.write(command.slice(4).replace(/^~/, box.home), `${shown.join("\n")}\n`);
      continue;
    }
    const { code, screen } = await typeIn(box, example);
    const next = examples[at + 1];
    const expected = next?.command === "echo $?" ? Number(next.shown[0]) : 0;
    if (code !== expected || !isShown(shown, screen)) faults.push(`$ ${command}\n${screen}\n(exit code ${code})`);
  }
  assert.ok(faults.length === 0, `${page} shows something else than:\n${faults.join("\n")}`);
}

Deno.test("what a page shows must be all of the output, in order", () => {
  assert.ok(isShown(["a", "...", "in 1.1s"], "a\nb\nin 20ms\n"));
  for (const shown of [[], ["a"], ["b", "a"], ["...", "a"], ["...", "c", "..."]]) assert.ok(!isShown(shown, "a\nb\n"));
});

Deno.test("the examples of Start and How to print what their pages show", async () => {
  assert.notEqual(PAGES.length, 0);
  const results = await Promise.allSettled(PAGES.map(async (page) => {
    await using fleet = await startWebFleet();
    await follow(fleet, page);
  }));
  const faults = results.flatMap((result) => result.status === "rejected" ? [result.reason.message] : []);
  assert.ok(faults.length === 0, faults.join("\n\n"));
});

testOnVm("the rehearsal prints what its page shows", async () => {
  await using box = await startWebFleet();
  await using _machines = removedAtEnd(box);
  await using mirror = new ImageMirror();
  mirror.publish("debian:13", Deno.readFileSync(tinyImage().source));
  Object.assign(box.env, { ASTU_VM_MIRROR: mirror.url, ASTU_VM_ACCELERATOR: "tcg" });
  await follow(box, VM_PAGE);
});
