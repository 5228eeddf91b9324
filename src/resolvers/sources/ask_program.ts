import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { ifReadable } from "../../base/files.ts";
import { abortable } from "../../base/time/abortable.ts";
import { redact } from "../../base/redact.ts";
import { printable } from "../../targets/invalid_target.ts";

const TIME_LIMIT_S = 60;

interface Question {
  /** What errors call the program. */
  readonly name: string;
  readonly env: Readonly<Record<string, string>>;
  readonly cwd?: string;
  readonly signal: AbortSignal;
  readonly suggestion: string;
}

/** What a program prints about hosts. One that fails or hangs is an error, since half a list looks like a whole one. */
export async function askProgram([program, ...args]: readonly string[], question: Question): Promise<string> {
  const { name, env, cwd, signal, suggestion } = question;
  const timeout = AbortSignal.timeout(TIME_LIMIT_S * 1000);
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command(program, { args, cwd, env, clearEnv: true, detached: true, ...streams }).spawn();
  } catch (cause) {
    throw new AstuError("DEPENDENCY_MISSING", `cannot run ${name}: ${systemReason(cause)}`, { suggestion, cause });
  }
  const { success, code, stdout, stderr } = await abortable(child.output(), AbortSignal.any([signal, timeout]))
    .catch(() => {
      ifReadable(() => Deno.kill(-child.pid, "SIGKILL"));
      signal.throwIfAborted();
      throw new AstuError("TIMEOUT", `${name} gave no answer in ${TIME_LIMIT_S} s`, { suggestion });
    });
  if (success) return decodeText(stdout);
  const said = decodeText(stderr).trim().split("\n")[0].slice(0, 300) || `exit code ${code}`;
  throw new AstuError("TARGET_INVALID", `${name} failed: ${printable(redact(said))}`, { suggestion });
}
