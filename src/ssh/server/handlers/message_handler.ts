import { callback, whole } from "../../../base/check_options.ts";
import { AstuError } from "../../../base/error.ts";
import { asUtf8 } from "../../../base/readable.ts";
import { checkArgument, checkOptionsOf } from "../option_rules.ts";
import type { ExecSession, Handler, ServerSession } from "../session.ts";

export interface MessageHandlerOptions {
  /** The longest message that is read from stdin, in bytes. By default 1 MiB. */
  readonly limit?: number;
}

/**
 * One message in, one reply out. The message is the client's command or, where there is none, all of its stdin.
 * The reply goes to stdout as it is.
 */
export function messageHandler(
  reply: (message: string, session: ServerSession) => string | Uint8Array | void | Promise<string | Uint8Array | void>,
  options: MessageHandlerOptions = {},
): Handler {
  checkArgument("messageHandler", "reply", reply, callback);
  checkOptionsOf("messageHandler", options, { limit: whole(0) });
  return async (session: ServerSession & Partial<ExecSession>) => {
    let message = session.command;
    if (!message) {
      try {
        message = asUtf8(await session.readAll(options.limit));
      } catch (error) {
        if (error instanceof AstuError && error.code === "LIMIT_EXCEEDED") return await refuse(session, error.message);
        throw error;
      }
      if (message === undefined) return await refuse(session, "the message is not UTF-8");
    }
    const answer = await reply(message, session);
    if (answer) await session.stdout.write(answer);
  };
}

async function refuse(session: ServerSession, reason: string): Promise<number> {
  await session.stderr.write(`error: ${reason}\n`);
  return 1;
}
