/** `deno task build [FLAGS]`: writes the single executable, and its release folder. See docs/internals/releasing.md. */
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildExecutable } from "./build/executable.ts";
import { publish } from "./build/publish.ts";
import { tryExecutable } from "./build/try_executable.ts";
import { checkedUrl, publicKeyIn } from "./build/update_source.ts";
import { runMain } from "./run_main.ts";
import { callerDir, fromRoot } from "./root.ts";

await runMain(async () => {
  const { values } = parseArgs({
    args: Deno.args,
    options: {
      target: { type: "string", default: Deno.build.target },
      output: { type: "string" },
      "release-dir": { type: "string" },
      "release-url": { type: "string" },
      "release-key": { type: "string" },
      "download-timeout": { type: "string", default: "30" },
    },
  });
  const timeoutMs = Math.ceil(Number(values["download-timeout"]) * 1000);
  if (!(timeoutMs > 0)) throw new Error("--download-timeout takes a number of seconds");
  const output = values.output ? resolve(callerDir(), values.output) : fromRoot("dist/astu");
  const keyFile = values["release-key"];
  const key = keyFile && publicKeyIn(await Deno.readTextFile(resolve(callerDir(), keyFile)));
  if (keyFile !== undefined && !key) throw new Error("--release-key takes the .pub file of an SSH key");
  const updates = { url: checkedUrl("--release-url", values["release-url"]), key };
  const native = values.target === Deno.build.target;
  const form = await buildExecutable({
    output,
    target: values.target,
    timeoutMs,
    updates,
    onPacking: (reason) => console.error(`${reason}.\nWriting the packed form instead.`),
    verify: native ? tryExecutable : undefined,
  });
  console.error(`Wrote ${output} (${form}, ${Math.round((await Deno.stat(output)).size / 1e6)} MB)`);
  console.error(
    native
      ? "It has run a local job, an SSH job, a worker thread and an SQL query."
      : "It is for another platform, so it has not been run.",
  );
  const releaseDir = values["release-dir"] ?? (values.output ? undefined : fromRoot("dist"));
  if (releaseDir) console.log(await publish(output, values.target, resolve(callerDir(), releaseDir)));
});
