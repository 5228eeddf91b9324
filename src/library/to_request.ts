import { absolutePath } from "../base/absolute_path.ts";
import type { ActionRequest } from "../actions/table.ts";
import { text } from "../base/check_options.ts";
import type { Amount } from "../engine/settings.ts";
import { AstuError } from "../base/error.ts";
import { NO_SECRETS, type Secrets } from "../base/secrets.ts";
import type { Narrowing } from "../jobs/resume_choices.ts";
import type { PlanOptions } from "../jobs/plan_job.ts";
import type { Access, GateRequest, JobRequest, Pace, TargetRequest } from "../jobs/request.ts";
import type {
  AgainOptions,
  GateOptions,
  PaceOptions,
  PublicPushOptions,
  ResolveOptions,
  RunOptions,
  SshOptions,
} from "./options.ts";

/** Each is named, as a job stores this and must never store the password. */
export function accessFromOptions(ssh: SshOptions = {}): Access {
  const { configFile: file, sshOptions: options, jump, identityFiles = [], knownHostsFile, hostKeys } = ssh;
  return {
    ssh: {
      file: file === undefined || file === "none" ? file : absolutePath(file),
      options,
      jump,
      identityFiles: identityFiles.map(absolutePath),
      knownHostsFile: knownHostsFile && absolutePath(knownHostsFile),
      hostKeys,
      connectTimeoutMs: ssh.connectTimeoutMs,
    },
    secrets: {},
  };
}

export function secretsOf({ password, passphrase }: SshOptions = {}): Secrets {
  return {
    ...NO_SECRETS,
    password: () => Promise.resolve(password),
    sudoPassword: () => Promise.resolve(password),
    passphrase: (_file, attempt) => Promise.resolve(attempt === 0 ? passphrase : undefined),
  };
}

export function targetRequestOf(targets: unknown, options: ResolveOptions, inventory?: string): TargetRequest {
  const words: unknown[] = [targets].flat();
  if (words.length === 0 || !words.every((word) => typeof word === "string")) {
    throw new AstuError("TARGET_INVALID", "there are no targets", {
      suggestion: `Give a string, an array of strings, or what this Astu's resolve() gave. This machine is "local:".`,
    });
  }
  const { exclude = [], user, port, maxTasks } = options;
  const sources = words.map((text) => ({ kind: "word", text } as const));
  const tests = Object.entries(options.where ?? {}).map(([name, is]) =>
    typeof is === "object" && "not" in is
      ? { name, values: [is.not].flat(), negated: true }
      : { name, values: [is].flat(), negated: false }
  );
  return {
    sources,
    excludes: [exclude].flat(),
    where: tests.length > 0 ? tests : undefined,
    inventory,
    user,
    port,
    maxTasks,
  };
}

export function runActionOf(command: string, { literal, cwd, env = {}, sudo }: RunOptions): ActionRequest {
  if (typeof command !== "string" || command.trim() === "") throw new AstuError("USAGE", "the command is empty");
  return { name: "run", command, literal, cwd, sudo: sudo ? {} : undefined, env: Object.entries(env) };
}

export function pushActionOf(
  sources: string | readonly string[],
  to: string,
  options: PublicPushOptions,
): ActionRequest {
  const [from, ...others] = [sources].flat();
  if ([from, ...others, to].some(text)) throw new AstuError("USAGE", "a path is empty, or is no string");
  const { literal = false, sudo, mode, owner, template, diff, validate, then, rollbackOnFailure } = options;
  const paths = { from, alsoFrom: others.length > 0 ? others : undefined, to, base: Deno.cwd(), literal };
  const guards = { template, diff, validate, then, rollbackOnFailure };
  return { name: "push", ...paths, sudo: sudo ? {} : undefined, mode, owner, ...guards };
}

export function requestOf(action: ActionRequest, options: Omit<RunOptions, "targets">, access: Access): JobRequest {
  const { name, params, maxTasks, okExit } = options;
  return {
    name,
    targets: { maxTasks },
    action,
    pace: { ...paceOf(options), okExit },
    gates: gatesOf(options),
    access,
    params,
  };
}

export function gatesOf({ check, checkTimeoutMs, beforeLocal, afterLocal }: GateOptions): GateRequest {
  return { check, checkTimeout: checkTimeoutMs, beforeLocal, afterLocal };
}

export function narrowingOf({ targets = [], exclude = [] }: AgainOptions): Narrowing {
  return { targets: [targets].flat(), excludes: [exclude].flat() };
}

export function paceOf(options: PaceOptions): Pace {
  const { concurrency, retries, canary, batch, batchBy, maxFailures } = options;
  const amount = (given?: number | string): Amount | undefined =>
    given === undefined ? undefined : typeof given === "string" ? { percent: parseFloat(given) } : { count: given };
  return {
    concurrency,
    timeout: options.timeoutMs,
    killAfter: options.killAfterMs,
    maxOutput: options.maxOutputBytes,
    retries,
    rollout: {
      canary,
      batch: amount(batch),
      batchBy,
      batchDelay: options.batchDelayMs,
      pause: options.pause && true,
      maxFailures: amount(maxFailures),
    },
  };
}

export function stdinOf({ stdin }: Pick<RunOptions, "stdin">): PlanOptions["stdin"] {
  if (stdin === undefined) return undefined;
  const encoder = new TextEncoder();
  const bytesOf = (data: string | Uint8Array): Uint8Array => typeof data === "string" ? encoder.encode(data) : data;
  const open = (): ReadableStream<Uint8Array> =>
    stdin instanceof ReadableStream
      ? stdin.pipeThrough(new TransformStream({ transform: (data, out) => out.enqueue(bytesOf(data)) }))
      : ReadableStream.from([bytesOf(stdin)]);
  return { open };
}
