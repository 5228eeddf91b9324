import { Buffer } from "node:buffer";
import { startTimer } from "../../../base/time/timer.ts";
import { abortable } from "../../../base/time/abortable.ts";
import { closedByHost, socketFailure } from "../failures.ts";
import { type ByteStream, readGreeting, SOFTWARE } from "./greeting.ts";

const SILENCE_MS = 1000;
const LONGEST_REPLY = 4096;
const LINE_FEED = 0x0a;

/** An SSH server's identification line. */
export async function readSshReply(stream: ByteStream, peer: string): Promise<Uint8Array> {
  // A port that serves several protocols waits to hear which is wanted. If this fails, the read says why.
  stream.write(Buffer.from(`SSH-2.0-${SOFTWARE}\r\n`)).catch(() => {});
  const { identification } = await readGreeting(stream, Buffer.alloc(LONGEST_REPLY), peer);
  return Buffer.concat([identification, Buffer.of(LINE_FEED)]);
}

/** The first line that a port says within a second, which may be nothing. It is sent nothing. */
export async function readAnyReply(stream: ByteStream, peer: string, signal: AbortSignal): Promise<Uint8Array> {
  const reply = Buffer.alloc(LONGEST_REPLY);
  let length = 0;
  const readLine = async (): Promise<void> => {
    while (length < reply.length && !reply.includes(LINE_FEED)) {
      const count = await stream.read(reply.subarray(length)).catch((cause) => {
        if (length === 0) throw socketFailure(cause, peer);
        return null;
      });
      if (count === null && length === 0) throw closedByHost(peer);
      if (count === null) return;
      length += count;
    }
  };
  const silence = Promise.withResolvers<void>();
  const cancelTimer = startTimer(SILENCE_MS, silence.resolve);
  try {
    await abortable(Promise.race([readLine(), silence.promise]), signal);
  } finally {
    cancelTimer();
  }
  return Buffer.from(reply.toString("latin1", 0, length).replace(/\r?\n[^]*/, "\n"), "latin1");
}
