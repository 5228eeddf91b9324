import assert from "node:assert/strict";
import { connect } from "../../src/ssh/mod.ts";
import { startFleet } from "../support/fleet.ts";

Deno.test("a misspelled or ill-typed option is refused before anything is done", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["Subsystem sftp internal-sftp"] });
  const options = { configFile: fleet.sshConfig };
  for (const wrong of [{ verifyHostkey: () => false }, { algorithms: { ciphers: [] } }, { keys: "a key" }]) {
    await assert.rejects(connect("web1", { ...options, ...wrong } as never), { code: "USAGE" });
  }
  await using client = await connect("web1", options);
  await using sftp = await client.sftp();
  const file = fleet.write("kept", "whole");
  const calls = [
    () => client.exec(`rm ${file}`, { cwd: "/tmp" } as never),
    () => client.exec(`rm ${file}`, { stdin: 5 } as never),
    () => client.spawn(`rm ${file}`, { terminal: { cols: 9 } } as never),
    () => client.shell({ pty: false } as never),
    () => sftp.writeTextFile(file, "more", { createnew: true } as never),
    () => sftp.writeTextFile(file, undefined as never),
    () => sftp.remove(file, { dryRun: true } as never),
  ];
  for (const call of calls) await assert.rejects(call(), { code: "USAGE" }, String(call));
  assert.equal(Deno.readTextFileSync(file), "whole");
});
