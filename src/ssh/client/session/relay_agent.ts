import type { Channel } from "../channel.ts";
import { ChannelStream } from "../channel_stream.ts";
import type { ByteStream } from "../connect/greeting.ts";

/** Joins a host's channel to the local agent, until either goes. Without an agent the host sees the channel close. */
export async function relayAgent(channel: Channel, path: string): Promise<void> {
  const host = new ChannelStream(channel);
  try {
    using agent = await Deno.connect({ transport: "unix", path });
    // The host may end its side and still wait for the answer.
    const asking = copy(host, agent).then(() => agent.closeWrite());
    await Promise.race([Promise.all([asking, copy(agent, host)]), channel.ended]);
  } catch { /* The command that wanted the agent reports it. */ }
  host.close();
}

async function copy(from: ByteStream, to: ByteStream): Promise<void> {
  const scratch = new Uint8Array(16 * 1024);
  for (let count; (count = await from.read(scratch)) !== null;) {
    for (let sent = 0; sent < count;) sent += await to.write(scratch.subarray(sent, count));
  }
}
