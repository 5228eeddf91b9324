import { Buffer } from "node:buffer";
import type { Channel } from "./channel.ts";

const [COLUMNS, ROWS] = [80, 24];
const [ECHO, ECHONL, OPOST, ONLCR, END_OF_MODES] = [53, 56, 70, 72, 0];
/** RFC 4254, section 8: each mode is a byte, and its value four more. */
const MODES = Buffer.from([...[ECHO, ECHONL, OPOST, ONLCR].flatMap((mode) => [mode, 0, 0, 0, 0]), END_OF_MODES]);

/** Asks for a terminal that neither echoes its input nor alters its output. */
export function requestTerminal(channel: Channel): Promise<boolean | undefined> {
  return channel.request("pty-req", "dumb", COLUMNS, ROWS, 0, 0, MODES);
}
