import { Message } from "../../message.ts";
import { encodeMessage } from "../../wire.ts";
import { AuthExchange } from "./exchange.ts";
import type { Transport } from "../transport.ts";

/** Asks which methods a user may log in with (RFC 4252, section 5.2). A host that asks for nothing gives "none". */
export async function listMethods(
  transport: Transport,
  user: string,
  onBanner?: (text: string) => void,
): Promise<readonly string[]> {
  const exchange = new AuthExchange(transport, { message() {}, ended() {} });
  exchange.onBanner = onBanner;
  await exchange.start();
  const reply = await exchange.ask(encodeMessage(Message.AuthRequest, user, "ssh-connection", "none"));
  if (reply.kind === "success") return ["none"];
  return reply.kind === "continue" ? [] : reply.methods.filter(Boolean);
}
