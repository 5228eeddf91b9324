import { absolutePath } from "../base/absolute_path.ts";
import { AstuError } from "../base/error.ts";
import { NO_SECRETS, type Secrets } from "../base/secrets.ts";
import type { PlanOptions } from "../jobs/plan_job.ts";
import type { Access, JobRequest, TargetRequest } from "../jobs/request.ts";
import type { ResolveOptions, RunOptions, SshOptions } from "./options.ts";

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
  return { sources, excludes: [exclude].flat(), inventory, user, port, maxTasks };
}

export function runRequestOf(command: string, options: RunOptions, access: Access): JobRequest {
  if (typeof command !== "string" || command.trim() === "") throw new AstuError("USAGE", "the command is empty");
  const { params, literal, cwd, env = {}, sudo, concurrency, retries, canary, batch, maxFailures, maxTasks } = options;
  const amount = (count?: number) => count === undefined ? undefined : { count };
  return {
    name: options.name,
    targets: { maxTasks },
    action: { name: "run", command, literal, cwd, sudo: sudo ? {} : undefined, env: Object.entries(env) },
    pace: {
      concurrency,
      timeout: options.timeoutMs,
      killAfter: options.killAfterMs,
      maxOutput: options.maxOutputBytes,
      retries,
      okExit: options.okExit,
      rollout: { canary, batch: amount(batch), maxFailures: amount(maxFailures) },
    },
    access,
    params,
  };
}

export function stdinOf({ stdin }: RunOptions): PlanOptions["stdin"] {
  if (stdin === undefined) return undefined;
  const encoder = new TextEncoder();
  const bytesOf = (data: string | Uint8Array): Uint8Array => typeof data === "string" ? encoder.encode(data) : data;
  const open = (): ReadableStream<Uint8Array> =>
    stdin instanceof ReadableStream
      ? stdin.pipeThrough(new TransformStream({ transform: (data, out) => out.enqueue(bytesOf(data)) }))
      : ReadableStream.from([bytesOf(stdin)]);
  return { open };
}
