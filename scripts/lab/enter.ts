import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { type Argv, command, runAttached } from "../process.ts";
import { fromRoot } from "../root.ts";
import { searchPath } from "./programs.ts";

/** Whether this process is in a lab: a namespace with only a loopback network, and its own names and users. */
export function insideLab(): boolean {
  return existsSync("/run/lab/hosts");
}

/** Runs a command in a new lab, or in this one if there is one, and gives its exit code. */
export async function runInLab(argv: Argv, cwd: string): Promise<number> {
  const unshare = ["unshare", "--net", "--mount", ...(Deno.uid() === 0 ? [] : ["--map-root-user"])];
  const setUpNamespace = ["sh", fromRoot("scripts/lab/namespace.sh"), String(Deno.uid()), String(Deno.gid())];
  // A `deno task` inside would keep the outer one's idea of where it was called.
  const inner = ["env", "-u", "INIT_CWD", ...argv];
  const child = command(insideLab() ? inner : [...unshare, ...setUpNamespace, ...inner], {
    cwd,
    env: { PATH: `${dirname(Deno.execPath())}:${searchPath()}`, DENO_NO_UPDATE_CHECK: "1" },
  }).spawn();

  // The terminal sends Ctrl-C to the command too, which decides what it means.
  const ignore = () => {};
  const forward = () => child.kill("SIGTERM");
  Deno.addSignalListener("SIGINT", ignore);
  Deno.addSignalListener("SIGTERM", forward);
  const { code } = await child.status;
  Deno.removeSignalListener("SIGINT", ignore);
  Deno.removeSignalListener("SIGTERM", forward);
  // The lab's cluster ends by itself. This waits for that, and clears up after any that was killed outright.
  if (!insideLab() && Deno.uid() === 0) await runAttached(["sh", fromRoot("scripts/lab/cluster/sweep.sh")]);
  return code;
}
