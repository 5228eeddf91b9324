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

Deno.test("the banner goes to its callback as plain text, the log grows with verbosity, and quiet ends both", async () => {
  await using fleet = await startFleet(1);
  const banner = fleet.write("banner", "Staff only\r\n\x1b[2Jreally\n");
  await using shown = await startFleet(1, { sshdConfig: [`Banner ${banner}`] });
  const hear = async (options) => {
    const [banners, lines] = [[], []];
    const listeners = { onBanner: (text, { port }) => banners.push([text, port]), onLog: (line) => lines.push(line) };
    await using _ = await connect("web1", { configFile: shown.sshConfig, ...listeners, ...options });
    return { banners, lines: lines.length, log: lines.join("\n") };
  };
  assert.deepEqual(await hear({}), { banners: [["Staff only\n[2Jreally\n", shown.port]], lines: 0, log: "" });
  const [one, two, three] = [await hear({ verbosity: 1 }), await hear({ verbosity: 2 }), await hear({ verbosity: 3 })];
  assert.ok(0 < one.lines && one.lines < two.lines && two.lines < three.lines);
  assert.match(three.log, /handshake[^]*OpenSSH[^]*logged in/);
  assert.deepEqual(await hear({ verbosity: 3, quiet: true }), { banners: [], lines: 0, log: "" });
  await assert.rejects(hear({ verbosity: 4 }), { code: "USAGE" });
});
