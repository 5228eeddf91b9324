import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import { attend, spawnGroup } from "../../drivers/child_process.ts";
import type { Exit, Session } from "../../drivers/driver.ts";
import { runHostScript, type ScriptAnswer } from "../host_script.ts";
import { Pipe } from "./pipe.ts";
import { type Change, OUT_FORMAT, RsyncOutput } from "./rsync_output.ts";

/** In rsync's arguments, what goes before a path on the host. The relay ignores the name. */
export const ON_HOST = "host:";

const NOT_FOUND = 127;
/** Files that went while they were being listed, as an editor's do. */
const VANISHED = 24;

/** Keeps astu's ends of stdin and stdout as 3 and 4, for the relay to inherit. rsync's own words all go to stderr. */
const LAUNCHER = `command -v rsync >/dev/null || exit ${NOT_FOUND}; exec rsync "$@" 3<&0 4>&1 >&2 </dev/null`;
/** Stands in for ssh: it tells astu the command for the host, then copies both ways until the host has finished. */
const RELAY = `/bin/sh -c 'shift; printf "%s\\000" "$*" >&4; exec 5<&0; cat <&5 >&4 & exec cat <&3' relay`;

export interface RsyncRequest {
  readonly options: readonly string[];
  readonly source: string;
  readonly destination: string;
  /** Shell code that runs on the host first, and leaves it in the folder to work in. */
  readonly prepare: string;
  /** Sees the host's answer before rsync's own ending is judged, and throws if `prepare` refused. */
  check(answer: ScriptAnswer): void;
  readonly onChange?: (change: Change) => void;
}

/** Runs the local rsync, with its stream carried by the session. */
export async function rsync(session: Session, request: RsyncRequest, signal: AbortSignal): Promise<RsyncOutput> {
  signal.throwIfAborted();
  const { options, source, destination } = request;
  // Without --blocking-io, rsync gives the relay a stdout on which cat fails once it is full.
  const args = [
    ...options,
    "--blocking-io",
    "-8",
    `--out-format=${OUT_FORMAT}`,
    "-e",
    RELAY,
    "--",
    source,
    destination,
  ];
  const [up, down] = [new Pipe(), new Pipe()];
  const output = new RsyncOutput(request.onChange);
  const command = Promise.withResolvers<string | undefined>();
  let head: Buffer | undefined = Buffer.alloc(0);
  const stdout = (chunk: Uint8Array): void | Promise<void> => {
    if (!head) return up.write(chunk);
    const bytes = head = Buffer.concat([head, chunk]);
    const end = bytes.indexOf(0);
    if (end < 0) return;
    head = undefined;
    command.resolve(bytes.toString("utf8", 0, end));
    if (end + 1 < bytes.length) return up.write(bytes.subarray(end + 1));
  };
  const stop = new AbortController();
  const child = spawnGroup("/bin/sh", ["-c", LAUNCHER, "rsync", ...args], true);
  const streams = { stdin: down.read(), stdout, stderr: output.take, willSend: () => Promise.resolve() };
  const local = attend(child, streams, AbortSignal.any([signal, stop.signal])).finally(() => {
    command.resolve(undefined);
    up.end();
    down.end();
  });
  try {
    const server = await command.promise;
    let remote: ScriptAnswer | undefined;
    if (server !== undefined) {
      const conversation = { stdin: up.read(), stdout: (chunk: Uint8Array) => down.write(chunk) };
      remote = await runHostScript(session, serverScript(request.prepare, server), signal, conversation);
      up.end();
      down.end();
      request.check(remote);
    }
    const exit = await local;
    signal.throwIfAborted();
    output.end();
    judge(exit, remote, output);
    return output;
  } catch (error) {
    stop.abort();
    up.end();
    await local;
    throw error;
  }
}

/** As for ssh, rsync's command is shell text, which `--rsync-path` may have changed. */
function serverScript(prepare: string, server: string): string {
  const check = server.startsWith("rsync ") ? `command -v rsync >/dev/null || exit ${NOT_FOUND}` : "";
  return [check, prepare, "hand_over", server].join("\n");
}

function judge(local: Exit, remote: ScriptAnswer | undefined, output: RsyncOutput): void {
  const code = local.kind === "exited" ? local.code : undefined;
  if (remote ? remote.code === NOT_FOUND : code === NOT_FOUND) {
    throw new AstuError("DEPENDENCY_MISSING", `rsync is not installed on ${remote ? "the host" : "this machine"}`, {
      suggestion: remote
        ? "Install it there, or give its place with --rsync-path=PATH in sync.flags."
        : "Install it with your package manager, as in 'apt install rsync' or 'brew install rsync'.",
    });
  }
  const isGood = (code?: number): boolean => code === 0 || code === VANISHED;
  if (isGood(code) && isGood(remote?.code)) return;
  const said = [...remote?.stderr.split("\n") ?? [], ...output.messages].filter((line) => line.trim());
  const cause = said.find((line) => /^(rsync|ERROR)\b/.test(line)) ?? said[0] ?? "it gave no reason";
  throw new AstuError("RSYNC_FAILED", `rsync failed: ${cause.replace(/^rsync: (\[\w+\] )?/, "")}`, {
    suggestion: remote
      ? "Check the permissions and free space on both sides, and sync.flags."
      : "Check sync.flags, sync.exclude and sync.preserve.",
    details: { exitCode: code || remote?.code, output: said },
  });
}
