import assert from "node:assert/strict";
import type { Sandbox } from "./astu.ts";

/** Takes detached commands to each of their ends on the one target that the flags name. */
export async function checkDetached(box: Sandbox, ...flags: string[]): Promise<void> {
  const start = async (stdin: string, ...args: string[]) => {
    const { code, stderr } = await box.astuWith({ stdin }, "run", ...flags, "--confirm=1", "--detach", ...args);
    assert.equal(code, 0, stderr);
  };
  const collected = async () => [(await box.astu("wait")).code, (await box.tasks())[0]];

  await start("it's\0in", "--env=WORD=a b!", 'sleep 1; echo "$WORD" >&2; cat; seq 100000; exit 7');
  const numbers = Array.from({ length: 100_000 }, (_, at) => `${at + 1}\n`).join("");
  const whole = { exitcode: 7, stdout: `it's\0in${numbers}`, stderr: "a b!\n" };
  assert.partialDeepStrictEqual(await collected(), [1, whole]);

  await start("", "--timeout=1", "--script", box.write("slow.sh", "echo begun; sleep 60"));
  assert.partialDeepStrictEqual(await collected(), [3, { error_code: "TIMEOUT", stdout: "begun\n" }]);

  await start("", "sleep 60");
  assert.equal((await box.astu("cancel", "--confirm=1")).code, 0);
  assert.partialDeepStrictEqual(await box.tasks(), [{ error_code: "CANCELED" }]);
}
