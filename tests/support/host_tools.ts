import assert from "node:assert/strict";
import { fromCache } from "../../scripts/lab/cache.ts";
import type { Outcome, Sandbox } from "./astu.ts";

/** Runs a script in the sandbox, and gives its stdout. */
export async function shell(box: Sandbox, script: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await box.exec(["sh", "-ec", script, "sh", ...args]);
  assert.equal(code, 0, stderr);
  return stdout;
}

/** Puts a program of the test's in front of the real one, for the target `local:`. */
export function fake(box: Sandbox, name: string, script: string) {
  Deno.chmodSync(box.write(`bin/${name}`, `#!/bin/sh\n${script}\n`), 0o755);
  return { env: { PATH: `${box.dir}/bin:${box.env.PATH}` } };
}

/** Runs astu in a mount namespace of its own, after `setUp`. With BusyBox, that is the shell and every tool of `local:`. */
export async function astuWithTools(
  box: Sandbox,
  tools: "GNU" | "BusyBox",
  setUp: string,
  ...args: string[]
): Promise<Outcome> {
  const busybox = `${fromCache("busybox-static")}/bin/busybox`;
  const swap = `mkdir -p ../applets; ${busybox} --install -s ../applets
    mount -n --bind ${busybox} "$(realpath /bin/sh)"; PATH=${box.root}/applets`;
  const script = `${setUp}\n${tools === "BusyBox" ? swap : ""}\nexec "$@"`;
  return await box.exec(["unshare", "--mount", "sh", "-ec", script, "sh", ...box.command, ...args]);
}
