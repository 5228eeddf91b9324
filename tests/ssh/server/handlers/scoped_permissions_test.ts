import assert from "node:assert/strict";
import { join } from "node:path";
import { fromRoot } from "../../../../scripts/root.ts";
import { until } from "../../../support/wait.ts";
import { serving } from "../serving.ts";

Deno.test("the handlers work in an application with scoped permissions", async () => {
  await using box = await serving();
  box.write("served/file", "inside");
  const script = box.write(
    "app.ts",
    `import { childProcess, javascriptRepl, serveSsh, sftpFolder } from "${fromRoot("src/ssh/server/mod.ts")}";
    const server = await serveSsh({
      port: 0,
      hostKeyFolder: "keys",
      auth: "accept-all",
      exec: childProcess(["cat"]),
      shell: javascriptRepl({ n: 20 }),
      subsystems: { sftp: sftpFolder("served") },
    });
    Deno.writeTextFileSync("keys/port", String(server.port));`,
  );
  const scoped = ["read=served,keys", "write=served,keys", "net=127.0.0.1", "run=cat"].map((p) => `--allow-${p}`);
  const app = box.start([Deno.execPath(), "run", "--no-prompt", "--config", fromRoot("deno.json"), ...scoped, script]);
  let died: string | undefined;
  app.output().then(({ stderr }) => died = new TextDecoder().decode(stderr));
  const port = await until(() => {
    assert.equal(died, undefined);
    return Deno.readTextFile(join(box.dir, "keys/port")).catch(() => "");
  });
  const flags = ["-F", box.sshConfig, "-o", `Port=${port}`, "-o", "StrictHostKeyChecking=accept-new"];
  const run = (argv: string[], stdin: string) => box.exec([argv[0], ...flags, ...argv.slice(1)], { stdin });
  assert.partialDeepStrictEqual(await run(["ssh", "door", "any"], "piped"), { code: 0, stdout: "piped" });
  assert.partialDeepStrictEqual(await run(["ssh", "door"], "await n + 1\n"), { code: 0, stdout: "21\n" });
  const batch = "get file\nmkdir d\nput -p file d/copy\nchmod 600 d/copy\nrename d e\nls -l e\nrm file\n";
  assert.partialDeepStrictEqual(await run(["sftp", "-b", "-", "door"], batch), { code: 0, stderr: "" });
  assert.equal(Deno.readTextFileSync(join(box.dir, "served/e/copy")), "inside");
});
