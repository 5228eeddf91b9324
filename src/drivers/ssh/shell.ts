import { abortable } from "../../base/time/abortable.ts";
import { toAstuError } from "../../base/error.ts";
import type { Channel } from "../../ssh/client/channel.ts";
import { connectionFailure } from "../../ssh/client/failures.ts";
import { requestInteractiveTerminal, requestShell, resizeTerminal } from "../../ssh/client/session/request_terminal.ts";
import type { Exit, Terminal } from "../driver.ts";
import { SshOutput } from "./output.ts";

/** Joins a terminal to a login shell on an unused channel. It gives nothing where the channel's own end tells. */
export async function attendShell(
  channel: Channel,
  terminal: Terminal,
  willSend: () => Promise<void>,
  signal: AbortSignal,
): Promise<Exit | undefined> {
  const granted = await abortable(
    requestInteractiveTerminal(channel, { term: terminal.term, ...terminal.size() }),
    signal,
  );
  if (granted === false) {
    throw connectionFailure("the host refused a terminal", "Check its PermitTTY, and the key's options.");
  }
  if (channel.end?.kind === "cut") throw channel.end.reason;
  await willSend();
  signal.throwIfAborted();

  const broken = Promise.withResolvers<never>();
  const output = new SshOutput(channel, { stdout: terminal.show, stderr: terminal.show }, broken.reject);
  const type = async (keys: AsyncIterable<Uint8Array>): Promise<void> => {
    // Not waiting for a host that has stopped reading lets the person still break off.
    let typed = Promise.resolve();
    for await (const chunk of keys) (typed = typed.then(() => channel.write(chunk))).catch(broken.reject);
  };
  const keys = terminal.takeKeys();
  const refused = requestShell(channel).then((granted) => granted === false);
  const ended = refused.then(async (refused) => refused || void await channel.ended.then(() => output.delivered()));
  terminal.onResize(({ columns, rows }) => resizeTerminal(channel, columns, rows));
  type(keys).catch(broken.reject);
  try {
    if (!await abortable(Promise.race([ended, broken.promise]), signal)) return undefined;
  } catch (thrown) {
    // Closing the channel hangs the terminal up, which a program may ignore.
    return signal.aborted ? { kind: "killed", confirmed: false } : { kind: "lost", error: toAstuError(thrown) };
  } finally {
    output.discard();
  }
  throw connectionFailure("the host refused to start a shell", "Check that the account may have one.");
}
