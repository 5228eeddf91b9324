import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { abortable } from "../../base/time/abortable.ts";
import { formatDuration, parseDuration } from "../../base/time/duration.ts";
import { spawnGroup } from "../../drivers/child_process.ts";
import { localGroup } from "../../drivers/local/group.ts";
import { MAX_LISTING_BYTES } from "../../inventory/ansible/files.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";

type Context = Pick<ResolveContext, "env" | "signal" | "warn">;

const DEFAULT_TIMEOUT = "60s";
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** How long stderr may stay open after the end. A shared ssh connection that the program began holds it for minutes. */
const STDERR_GRACE_MS = 200;
const KEPT_STDERR_BYTES = 16 * 1024;
const SHOWN_LINES = 4;

/** How a program ended. */
export interface ProgramEnd {
  /** As "exited with 1". Nothing if all went well. */
  readonly failure?: string;
  readonly stdout: string;
  readonly stderr: string;
}

/** What a program prints. If it fails or hangs, none of that counts. `advice` is the next step then. */
export async function printedBy(path: string, args: string[], context: Context, advice: string): Promise<string> {
  const label = [path, ...args].join(" ");
  const timeoutMs = timeoutOf(context);
  const { env, signal } = context;
  const child = spawnGroup(path.includes("/") ? path : `./${path}`, args, false, { env, clearEnv: env !== undefined });
  const late = AbortSignal.timeout(timeoutMs);
  const [out, err] = [child.stdout.getReader(), child.stderr.getReader()];
  let stderr = Buffer.alloc(0);
  const said = (async () => {
    for (let read; !(read = await err.read()).done;) {
      stderr = Buffer.concat([stderr, read.value]).subarray(-KEPT_STDERR_BYTES);
    }
  })();
  const end = async (): Promise<ProgramEnd> => {
    const chunks: Uint8Array[] = [];
    for (let read, length = 0; !(read = await out.read()).done; chunks.push(read.value)) {
      if ((length += read.value.length) > MAX_LISTING_BYTES) throw tooMuch(label);
    }
    const status = await child.status;
    await abortable(said, AbortSignal.timeout(STDERR_GRACE_MS)).catch(() => {});
    const failure = failureOf(status.code, status.signal);
    return { failure, stdout: decodeText(Buffer.concat(chunks)), stderr: decodeText(stderr) };
  };
  let ending: ProgramEnd;
  try {
    ending = await abortable(end(), AbortSignal.any([signal, late]));
  } catch (error) {
    await localGroup(child.pid, child).signal("KILL");
    throw late.aborted ? tooSlow(label, timeoutMs) : error;
  } finally {
    for (const reader of [out, err]) reader.cancel().catch(() => {});
  }
  if (ending.failure) throw programFailed(`${label} ${ending.failure}`, ending.stderr, advice);
  for (const line of lastLines(ending.stderr)) context.warn(`${printable(path)} said: ${line}`);
  return ending.stdout;
}

/** Runs a program from PATH, for a caller that cannot wait. It gives nothing if there is no such program. */
export function runNow(name: string, args: string[], env: Record<string, string>): ProgramEnd | undefined {
  const timeout = timeoutOf({ env });
  const limits = { timeout, killSignal: "SIGKILL", maxBuffer: MAX_LISTING_BYTES } as const;
  const { error, status, signal, stdout, stderr } = spawnSync(name, args, { ...limits, env, stdio: ["ignore"] });
  if (!error) return { failure: failureOf(status, signal), stdout: decodeText(stdout), stderr: decodeText(stderr) };
  const { code } = error as NodeJS.ErrnoException;
  if (code === "ENOENT") return undefined;
  if (code === "ETIMEDOUT") throw tooSlow(name, timeout);
  if (code === "ENOBUFS") throw tooMuch(name);
  throw new AstuError("COMMAND_FAILED", `cannot start ${name}: ${systemReason(error)}`, { cause: error });
}

/** The refusal of a job, with the program's last words. */
export function programFailed(message: string, said: string, advice: string): AstuError {
  return new AstuError("TARGET_INVALID", printable(message), { suggestion: [...lastLines(said), advice].join("\n") });
}

function failureOf(code: number | null, signal: string | null): string | undefined {
  return signal ? `was killed by ${signal}` : code === 0 ? undefined : `exited with ${code}`;
}

/** The end of what a program said, fit to be shown. */
export function lastLines(text: string): string[] {
  return text.split(/\r?\n/).filter((line) => line.trim() !== "").slice(-SHOWN_LINES)
    .map((line) => printable(redact(line.trim())));
}

function timeoutOf({ env }: Pick<Context, "env">): number {
  try {
    return Math.min(Math.ceil(parseDuration(env?.ASTU_EXEC_TIMEOUT || DEFAULT_TIMEOUT)) || Infinity, LONGEST_TIMER_MS);
  } catch (error) {
    throw error instanceof AstuError ? new AstuError("USAGE", `ASTU_EXEC_TIMEOUT: ${error.message}`, error) : error;
  }
}

function tooSlow(label: string, timeoutMs: number): AstuError {
  return programFailed(
    `${label} did not end within ${formatDuration(timeoutMs)}`,
    "",
    "ASTU_EXEC_TIMEOUT=5m allows more.",
  );
}

function tooMuch(label: string): AstuError {
  return new AstuError("LIMIT_EXCEEDED", `${printable(label)} printed more than the limit of 256 MiB`, {
    suggestion: "Run it by hand, to see what it prints.",
  });
}
