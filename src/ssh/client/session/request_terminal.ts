import { Buffer } from "node:buffer";
import type { Channel } from "../channel.ts";

const [COLUMNS, ROWS] = [80, 24];
const [ECHO, ECHONL, OPOST, ONLCR, END_OF_MODES] = [53, 56, 70, 72, 0];
/** RFC 4254, section 8: each mode is a byte, and its value four more. */
const MODES = Buffer.from([...[ECHO, ECHONL, OPOST, ONLCR].flatMap((mode) => [mode, 0, 0, 0, 0]), END_OF_MODES]);

/** Asks for a terminal that neither echoes its input nor alters its output. */
export function requestTerminal(channel: Channel): Promise<boolean | undefined> {
  return channel.request("pty-req", "dumb", COLUMNS, ROWS, 0, 0, MODES);
}

/** The terminal that a person sits at. */
export interface InteractiveTerminal {
  /** As in the TERM variable. */
  readonly term: string;
  readonly columns: number;
  readonly rows: number;
}

/** Asks for a terminal with the host's usual modes: echo, line editing and signals. */
export function requestInteractiveTerminal(
  channel: Channel,
  { term, columns, rows }: InteractiveTerminal,
): Promise<boolean | undefined> {
  return channel.request("pty-req", term, columns, rows, 0, 0, Buffer.from([END_OF_MODES]));
}

export function resizeTerminal(channel: Channel, columns: number, rows: number): void {
  channel.notify("window-change", columns, rows, 0, 0);
}

/** Starts the user's login shell. */
export function requestShell(channel: Channel): Promise<boolean | undefined> {
  return channel.request("shell");
}
