import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import type { RunOptions } from "../../support/astu.ts";
import type { Fleet } from "../../support/fleet.ts";
import { until } from "../../support/wait.ts";

export const SERVERS = ["openssh9", "openssh10", "dropbear"] as const;
export const PASSPHRASE = "plum 4471 é";
/** Only root's sshd can check another user's password. */
export const NEEDS_ROOT = { ignore: Deno.uid() !== 0 };

/** Makes a key with ssh-keygen, and gives its path. */
export async function makeKey(fleet: Fleet, flags = "-t ed25519", passphrase = ""): Promise<string> {
  const path = `${fleet.dir}/key-${crypto.randomUUID().slice(0, 8)}`;
  const made = await fleet.exec(["ssh-keygen", "-q", ...flags.split(" "), "-N", passphrase, "-f", path]);
  assert.equal(made.code, 0, made.stderr);
  return path;
}

/** Lets a key in to the fleet. */
export function authorize(fleet: Fleet, path: string, options = ""): string {
  Deno.writeTextFileSync(fleet.authorizedKeys, options + Deno.readTextFileSync(`${path}.pub`), { append: true });
  return path;
}

/** Starts an agent that ends with the fleet, and gives its environment. */
export async function startAgent(fleet: Fleet, ...keys: string[]): Promise<{ SSH_AUTH_SOCK: string }> {
  const env = { SSH_AUTH_SOCK: `${fleet.dir}/${crypto.randomUUID().slice(0, 8)}` };
  fleet.start(["ssh-agent", "-D", "-a", env.SSH_AUTH_SOCK]);
  await until(() => existsSync(env.SSH_AUTH_SOCK));
  await until(async () => (await fleet.exec(["ssh-add", ...keys], { env })).code === 0);
  return env;
}

/** The flags of a job on all the fleet's hosts, with no key but those named and time for a loaded machine. */
export function onFleet(fleet: Fleet): string[] {
  const patience = ["--connect-timeout=100s", "--timeout=100s"];
  const route = ["-F", "none", "--ssh-option", `Port=${fleet.port}`];
  return ["-T", fleet.hosts.join(), `--confirm=${fleet.hosts.length}`, ...route, ...patience];
}

/** Checks that a command gets through to every host. */
export async function assertLogsIn(fleet: Fleet, flags: string[], options: RunOptions = {}): Promise<void> {
  const { code, stdout, stderr } = await fleet.astuWith(options, "run", ...onFleet(fleet), ...flags, "echo $((6*7))");
  assert.equal(code, 0, stdout + stderr);
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), fleet.hosts.map(() => "42\n"));
}

/** All that a job says about its failure, on one line. */
export async function failure(fleet: Fleet, flags: string[], options: RunOptions = {}): Promise<string> {
  const { code, stdout, stderr } = await fleet.astuWith(options, "run", ...onFleet(fleet), ...flags, "true");
  assert.notEqual(code, 0, stdout + stderr);
  return (stdout + stderr).replace(/\s+/g, " ");
}
