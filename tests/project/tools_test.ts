import assert from "node:assert/strict";
import { LocalDriver } from "../../src/drivers/local/driver.ts";
import { findMissingTool, suspectedTool } from "../../src/project/tools/explain.ts";
import { missingTools } from "../../src/project/tools/missing.ts";
import { sandbox } from "../support/astu.ts";

const signal = new AbortController().signal;

Deno.test("the missing tool is read from what real programs say", async () => {
  await using box = await sandbox();
  for (const shell of ["sh", "bash", "zsh", "fish"]) {
    for (const command of ["true; no-such.tool --flag", "env no-such.tool"]) {
      const { code, stderr } = await box.exec([shell, "-c", command]);
      assert.equal(suspectedTool({ command, exitCode: code, stderr }), "no-such.tool", stderr);
    }
  }
  assert.equal(suspectedTool({ command: "CI=1 frob x 2>&-", exitCode: 127, stderr: "" }), "frob");
  assert.equal(suspectedTool({ command: "frob", exitCode: 1, stderr: "3 tests failed\n" }), undefined);
  assert.equal(suspectedTool({ command: "frob", exitCode: 0, stderr: "sh: 1: x: not found\n" }), undefined);
});

Deno.test("a tool that is there is not blamed, and names stay text", async () => {
  await using box = await sandbox();
  await using session = await new LocalDriver(box.dir).open();
  const failed = { command: "sh -c 'exit 127'", exitCode: 127, stderr: "" };
  assert.equal(await findMissingTool(session, failed, (command) => command, signal), undefined);
  const odd = ["it's", "$(touch made)", "-v", "a b"];
  const chatty = (command) => `printf hello\n${command}`;
  assert.deepEqual(await missingTools(session, ["sh", ...odd], chatty, signal), odd);
  assert.deepEqual([...Deno.readDirSync(box.dir)], []);
  await assert.rejects(missingTools(session, ["sh"], (command) => `exit 4\n${command}`, signal), /exit code 4/);
});
