import { Buffer } from "node:buffer";
import { formatSize } from "../../base/bytes.ts";
import { checkOptions } from "../../base/check_options.ts";
import { AstuError } from "../../base/error.ts";
import { EXEC_RULES } from "./option_rules.ts";
import type { ChannelProcess, ExitStatus } from "./process.ts";
import type { ExecOptions, Sessions } from "./sessions.ts";

/** What a command wrote, read as UTF-8, and how it ended. */
export interface ExecResult extends ExitStatus {
  readonly stdout: string;
  readonly stderr: string;
}

const MOST_OUTPUT_BYTES = 64 * 1024 * 1024;

export async function exec(sessions: Sessions, command: string, options: ExecOptions): Promise<ExecResult> {
  checkOptions(options, EXEC_RULES);
  const { stdin = "", maxOutputBytes = MOST_OUTPUT_BYTES } = options;
  const remote = await sessions.start({ kind: "exec", text: command }, options);
  // Nothing waits for this, so neither a command that never reads nor an input that never ends holds up the result.
  feed(remote, typeof stdin === "string" ? new TextEncoder().encode(stdin) : stdin)
    .catch((thrown) => remote.stop(thrown));
  let room = maxOutputBytes;
  const collect = async (stream: ReadableStream<Uint8Array>): Promise<string> => {
    const chunks: Uint8Array[] = [];
    for await (const chunk of stream) {
      chunks.push(chunk);
      if ((room -= chunk.length) >= 0) continue;
      const error = new AstuError("LIMIT_EXCEEDED", `the command wrote more than ${formatSize(maxOutputBytes)}`, {
        suggestion: "Raise maxOutputBytes, or read it as a stream with spawn.",
      });
      await remote.stop(error);
      throw error;
    }
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(Buffer.concat(chunks));
  };
  const [stdout, stderr, status] = await Promise.all([
    collect(remote.stdout),
    collect(remote.stderr),
    remote.status,
  ]);
  return { ...status, stdout, stderr };
}

/** A failed write means that the command has ended, and its status says how. */
async function feed({ stdin }: ChannelProcess, input: Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
  const writer = stdin.getWriter();
  for await (const chunk of input instanceof Uint8Array ? [input] : input) {
    if (!await writer.write(chunk).then(() => true, () => false)) return;
  }
  await writer.close();
}
