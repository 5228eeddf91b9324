import { AstuError, type ErrorCode, toAstuError } from "../../../base/error.ts";
import { abortable } from "../../../base/time/abortable.ts";
import { ChannelStream } from "../channel_stream.ts";
import type { Connection } from "../connection.ts";
import { formatPeer } from "./dial.ts";
import { connectionFailure } from "../failures.ts";
import type { ByteStream } from "./greeting.ts";

const PROHIBITED = 1;
/** A jump host's own words stay out of the message, since they may name the host. */
const REASONS: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/refused/i, "SSH_CONNECTION_FAILED", "connection refused"],
  [/not known|name resolution|resolv|no address/i, "HOST_NOT_FOUND", "name does not resolve"],
  [/timed out/i, "SSH_TIMEOUT", "timed out connecting"],
  [/no route|unreachable/i, "SSH_CONNECTION_FAILED", "no route to host"],
];

/** Has a jump host connect onward (RFC 4254, section 7.2). `label` is what messages call that jump host. */
export async function openTunnel(
  jump: Connection,
  label: string,
  to: { readonly host: string; readonly port: number },
  signal: AbortSignal,
): Promise<ByteStream> {
  const channel = jump.openChannel("direct-tcpip", to.host, to.port, "127.0.0.1", 65535);
  const explainCut = (reason: unknown): AstuError => {
    const { message, suggestion = "" } = toAstuError(reason);
    return connectionFailure(`the connection to ${label} broke: ${message}`, suggestion, reason);
  };
  const stream = new ChannelStream(channel, explainCut);
  try {
    await abortable(channel.opened, signal);
    return stream;
  } catch (error) {
    stream.close();
    signal.throwIfAborted();
    if (!channel.refusal) throw explainCut(error);
    const { code, description } = channel.refusal;
    const said = `Asked for ${formatPeer(to.host, to.port)}, ${jump.peer} said: "${description}".`;
    const known = REASONS.find(([pattern]) => pattern.test(description));
    if (!known && code === PROHIBITED) {
      throw connectionFailure(
        `${label} does not allow forwarding`,
        `${said} Check its AllowTcpForwarding and PermitOpen.`,
      );
    }
    throw new AstuError(known?.[1] ?? "SSH_CONNECTION_FAILED", `${known?.[2] ?? "cannot connect"} (behind ${label})`, {
      suggestion: `${said} Check that the host is up, and can be reached from there.`,
    });
  }
}
