import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { type DataFolder, readIfThere, writePrivately } from "../data_folder.ts";
import type { ShardedRun } from "../records.ts";
import { isResumable } from "./remaining_work.ts";
import { type InputDigests, inputDigests } from "./shard_inputs.ts";

/** What the store itself knows of a job's settings. */
export interface KnownSettings {
  readonly action?: {
    readonly env?: object;
    readonly script?: unknown;
    readonly fileValues?: unknown;
    readonly keptAs?: string;
    readonly sudo?: object;
    readonly diff?: boolean;
    readonly root?: string;
    readonly gates?: object;
    readonly validate?: string;
    readonly then?: string;
  } | null;
  readonly spooled?: boolean;
  /** The options of its action are not here, but in a file for as long as it can be resumed. */
  readonly private?: true;
  readonly inputs?: InputDigests;
}

interface JobOptions {
  readonly id: string;
  readonly action: string;
  readonly command: string;
  readonly settings: unknown;
}

/**
 * A job's settings as its row holds them. Options that may hold a secret go to a file instead, if the job has work left
 * for a resume. `run` is given for a shard.
 */
export function storedSettings(
  folder: DataFolder,
  job: JobOptions,
  run: ShardedRun | undefined,
  hasWork = true,
): string {
  const given = job.settings as KnownSettings | null;
  if (!given?.action) return JSON.stringify(given);
  const { env = {}, script, root, gates = {}, validate, then, fileValues, keptAs, sudo, diff } = given.action;
  const commands = [job.command, validate, then, ...Object.values(gates)].filter((text) => typeof text === "string");
  const settings = { ...given, inputs: run && inputDigests(job.action, given, run) };
  const hasSecrets = Object.keys(env).length > 0 || script !== undefined || fileValues !== undefined ||
    commands.some((text) => redact(text) !== text);
  if (!hasSecrets) return JSON.stringify(settings);
  if (hasWork && isResumable(job.action)) {
    folder.make(folder.jobs);
    writePrivately(folder.privateOptions(job.id), JSON.stringify(given.action), { durably: true });
  }
  // A project's next run looks for where the last one in its folder was placed.
  // A rollback comes after the file has gone.
  const ofPush = job.action === "push" &&
    { keptAs, sudo, diff, then: typeof then === "string" ? redact(then) : undefined };
  return JSON.stringify({ ...settings, action: { root, ...ofPush }, private: true });
}

/** The settings that a job was given, from its row. */
export function givenSettings(folder: DataFolder, jobId: string, stored: string): unknown {
  const settings: KnownSettings | null = JSON.parse(stored);
  if (!settings?.private) return settings;
  const path = folder.privateOptions(jobId);
  const options = readIfThere(path);
  if (options !== undefined) return { ...settings, action: JSON.parse(options) };
  throw new AstuError("USAGE", `the command, script and --env of job ${jobId} were in ${path}, which is gone`, {
    suggestion: `Run it again, with -T 'job:${jobId}?sent=false'.`,
  });
}
