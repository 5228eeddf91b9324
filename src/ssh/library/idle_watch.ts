import { formatDuration } from "../../base/time/duration.ts";
import { AstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { Transport } from "../client/transport.ts";
import { Message } from "../message.ts";

/** Ends a connection whose channels carry nothing for `limitMs`. Returns the function that stops watching. */
export function watchForIdleness(transport: Transport, limitMs: number): () => void {
  let usedAt = performance.now();
  // Requests do not count, since either side's keep-alives are requests.
  transport.onMessage = (type) => {
    if (type >= Message.ChannelOpen && type <= Message.ChannelClose) usedAt = performance.now();
  };
  const check = (): void => {
    const leftMs = usedAt + limitMs - performance.now();
    if (leftMs > 0) return void (cancel = startTimer(leftMs, check));
    const suggestion = `Nothing passed for ${formatDuration(limitMs)}. Connect again, or raise idleTimeoutMs.`;
    transport.fail(new AstuError("SSH_TIMEOUT", "the connection was idle for too long", { suggestion }));
  };
  let cancel = startTimer(limitMs, check);
  return () => cancel();
}
