import { redact } from "../../base/redact.ts";
import type { Database } from "../database.ts";
import type { ShardedRun } from "../records.ts";

/** What the shards of one run must have been given alike, each with what a message calls it. */
export const INPUTS = {
  script: "script",
  env: "--env",
  stdin: "stdin",
  options: "--sudo, --cwd, --pty, --literal or password in the command",
} as const;
export type Input = keyof typeof INPUTS;

/** A digest of each, or "" where there was none. One that is not known is absent, and agrees with any. */
export type InputDigests = Readonly<Partial<Record<Input, string>>>;

interface RunOptions {
  readonly command?: string;
  readonly script?: { readonly text: string };
  readonly env?: readonly (readonly [string, string])[];
  readonly sudo?: object;
  readonly cwd?: string;
  readonly pty?: boolean;
  readonly literal?: boolean;
}

/** All but that of a stdin that has yet to be read. How they are made must never change, as for `shardOf`. */
export function inputDigests(
  action: string,
  settings: { readonly action?: unknown; readonly spooled?: boolean },
  { fingerprint }: ShardedRun,
): InputDigests {
  if (action !== "run") return {};
  const { command = "", script, env = [], sudo, cwd, pty, literal } = settings.action as RunOptions;
  const variables = [...new Map(env)].sort(([a], [b]) => a < b ? -1 : 1);
  const options = [redact(command) !== command && command, sudo, cwd, pty, literal].map((option) => option || null);
  return {
    script: digest(script?.text ?? "", fingerprint),
    env: digest(variables.length > 0 ? JSON.stringify(variables) : "", fingerprint),
    options: digest(options.some(Boolean) ? JSON.stringify(options) : "", fingerprint),
    stdin: settings.spooled ? undefined : "",
  };
}

/** A digest leaves with an export, so it is slow to make, and to guess a password from. */
export function digest(input: string, fingerprint: string): string {
  // deno-lint-ignore no-process-global
  return input && process.getBuiltinModule("node:crypto").scryptSync(input, fingerprint, 16).toString("hex");
}

export function readInputs(database: Database, key: number): InputDigests {
  const sql = "SELECT coalesce(settings -> 'inputs', '{}') AS inputs FROM job WHERE key = ?";
  return JSON.parse(database.get<{ inputs: string }>(sql, key)!.inputs);
}

export function addInputs(database: Database, key: number, inputs: InputDigests): void {
  database.run("UPDATE job SET settings = json_patch(settings, ?) WHERE key = ?", JSON.stringify({ inputs }), key);
}

export function differingInputs(ours: InputDigests, theirs: InputDigests): Input[] {
  return (Object.keys(INPUTS) as Input[]).filter((input) =>
    ours[input] !== undefined && theirs[input] !== undefined && ours[input] !== theirs[input]
  );
}
