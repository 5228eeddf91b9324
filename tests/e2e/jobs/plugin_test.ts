import assert from "node:assert/strict";
import { fromRoot } from "../../../scripts/root.ts";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";

const EXAMPLE = Deno.readTextFileSync(fromRoot("docs/plugins/cmdb.js"));

function serveRoles(roles: Record<string, string[]>) {
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const hosts = roles[url.split("/").at(-1)!];
    return hosts ? Response.json(hosts) : new Response("", { status: 404 });
  });
}

Deno.test("the example plug-in finds and reaches targets, inside the network sandbox too", async () => {
  await using box = await sandbox();
  await using cmdb = serveRoles({ web: ["x-dir://site[1-2]"], bad: ["10.0.0.256"] });
  box.env.CMDB_URL = `http://127.0.0.1:${cmdb.addr.port}`;
  box.write("cmdb.js", EXAMPLE);
  for (const site of ["site1", "site2"]) box.write(`${site}/name`, site);
  const run = ["run", "--plugin=cmdb.js", "-T", "x-cmdb://web", "--confirm=2", "cat name"];
  for (const flags of [[], [`--allow-net=127.0.0.1:${cmdb.addr.port}`]]) {
    assert.equal((await box.astu(...flags, ...run)).code, 0);
    const results = (await box.tasks()).map(({ target, stdout }) => `${target} ${stdout}`);
    assert.deepEqual(results, ["x-dir://site1 site1", "x-dir://site2 site2"]);
  }
  assert.equal((await box.json("--allow-net=127.0.0.2", ...run)).error?.code, "PERMISSION_DENIED");
  const lookup = async (...args: string[]) => (await box.json("lookup", ...args)).error!.message;
  assert.match(await lookup("-T", "x-cmdb://web"), /has no resolver or driver/);
  assert.match(await lookup("--plugin=cmdb.js", "-T", "x-cmdb://db"), /x-cmdb:\/\/db: the CMDB answered 404/);
  assert.match(await lookup("--plugin=cmdb.js", "-T", "x-cmdb://bad"), /x-cmdb:\/\/bad: .* is not an address/);
});

Deno.test("the example's driver passes stdin on, takes a push, and ends a command at its timeout", async () => {
  await using box = await sandbox();
  box.write("cmdb.js", EXAMPLE);
  box.write("site/kept", "old");
  const on = ["--plugin=cmdb.js", "-T", "x-dir://site", "--confirm=1"];
  await box.astuWith({ stdin: "new" }, "run", ...on, "cat >kept");
  assert.equal(Deno.readTextFileSync(`${box.dir}/site/kept`), "new");
  assert.equal((await box.astuWith({ stdin: new Uint8Array(1e6) }, "run", ...on, "true")).code, 0);
  assert.equal((await box.astu("push", ...on, "cmdb.js", "copy")).code, 0);
  assert.equal(Deno.readTextFileSync(`${box.dir}/site/copy`), EXAMPLE);
  await box.astu("run", ...on, "--timeout=1s", "echo up; sleep 20; true");
  assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: "up\n", error: "timed out after 1s" }]);
});

Deno.test("shell and project reach a host that a plug-in names", async () => {
  await using fleet = await startFleet(1);
  fleet.write("one.js", `export default { scheme: "x-one", expand: () => ${JSON.stringify(fleet.hosts)} };`);
  await using tty = await openTerminal(fleet, [...fleet.command, "shell", "--plugin=one.js", "x-one://a"]);
  await tty.waitFor(/[#$]$/);
  await tty.type("exit 7\r");
  assert.equal(await tty.exitCode(), 7);

  fleet.write(".astu.yaml", 'hosts: ["x-one://a"]');
  const { code, stdout, stderr } = await fleet.astu("project", "status", "--plugin=one.js");
  assert.equal(code, 0, stderr);
  assert.match(stdout, /x-one:.* free /);
});

Deno.test("a resume loads the job's plug-in from any folder, and takes a new path for it", async () => {
  await using box = await sandbox();
  const path = box.write("cmdb.js", EXAMPLE);
  const sites = "x-dir://site[1-3]";
  const resume = (...args: string[]) => box.astuWith({ cwd: ".." }, "resume", "--include-unreached", ...args);
  box.write("site1/log", "");
  await box.astu("run", "--plugin=./cmdb.js", "-T", sites, "--confirm=3", "echo ran >>log; cat log");
  box.write("site2/log", "");
  await resume("--confirm=2");
  assert.deepEqual((await box.tasks()).map(({ status }) => status), ["complete", "complete", "failed"]);
  box.write("site3/log", "");
  Deno.renameSync(path, `${box.dir}/moved.js`);
  assert.match((await resume("--confirm=1")).stderr, /cannot open the plug-in .*cmdb\.js/);
  assert.equal((await resume("--confirm=1", "--plugin=work/moved.js")).code, 0);
  assert.deepEqual((await box.tasks()).map(({ stdout }) => stdout), ["ran\n", "ran\n", "ran\n"]);
});

Deno.test("a module that is no plug-in is refused with the reason", async () => {
  await using box = await sandbox();
  const faults = {
    "export const a = 1;": /exports no kind/,
    "export default {": /cannot load the plug-in/,
    "throw new Error('no token');": /cannot load the plug-in .*: no token/,
    "export default { scheme: 'ssh', expand() {} };": /has the scheme "ssh"/,
    "export default { scheme: 'x-a' };": /no expand or open/,
    "export default { scheme: 'x-a', expand() {}, open() {} };": /both expand and open/,
    "export const a = { scheme: 'x-a', open() {} }, b = { ...a };": /adds x-a again/,
  };
  for (const [index, [source, reason]] of Object.entries(faults).entries()) {
    const { code, stderr } = await box.astu("lookup", "--plugin", box.write(`${index}.js`, source), "-T", "local:");
    assert.equal(code, 2, source);
    assert.match(stderr, reason);
  }
});
