import { Buffer } from "node:buffer";
import type { RunBeside } from "../../../base/shell/remote_group.ts";
import type { Channel } from "../channel.ts";

/** A profile may print any amount, and the answers come last. */
const KEPT_CHARACTERS = 64 * 1024;

/** Runs scripts beside a connection's commands. It may have only one session to spare, so those that wait share one. */
export function sideSession(open: () => Promise<Channel>): RunBeside {
  let latest: Promise<string | undefined> = Promise.resolve(undefined);
  const waiting: string[] = [];
  return (script) => {
    if (waiting.push(script) === 1) latest = latest.then(() => runScript(open, waiting.splice(0).join("")));
    return latest;
  };
}

async function runScript(open: () => Promise<Channel>, script: string): Promise<string | undefined> {
  // It is refused under MaxSessions 1.
  const channel = await open().catch(() => undefined);
  if (!channel) return undefined;
  let said = "";
  channel.onData = (chunk) => {
    channel.release(chunk.length);
    said = (said + chunk.toString("latin1")).slice(-KEPT_CHARACTERS);
  };
  // The script goes through stdin, because the account's own shell may be fish or csh.
  const started = channel.request("exec", "exec /bin/sh");
  await channel.write(Buffer.from(script));
  channel.endInput();
  if (await started) await channel.ended;
  channel.close();
  return said;
}
