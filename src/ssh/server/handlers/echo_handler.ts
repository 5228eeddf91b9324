import { Buffer } from "node:buffer";
import type { ExecSession, Handler, ServerSession } from "../session.ts";

const [CTRL_C, CTRL_D] = [3, 4];

/** Sends back the command or, where there is none, stdin as it comes. At a terminal, Ctrl-C or Ctrl-D ends it. */
export function echoHandler(): Handler {
  return async ({ command, pty, stdin, stdout }: ServerSession & Partial<ExecSession>) => {
    if (command) return await stdout.write(`${command}\n`);
    for await (const piece of stdin) {
      if (!pty) {
        await stdout.write(piece);
        continue;
      }
      const end = piece.findIndex((byte) => byte === CTRL_C || byte === CTRL_D);
      const typed = Buffer.from(end < 0 ? piece : piece.subarray(0, end)).toString("latin1");
      await stdout.write(Buffer.from(typed.replace(/\r\n?/g, "\n"), "latin1"));
      if (end >= 0) return;
    }
  };
}
