import { Buffer } from "node:buffer";
import { closedByHost, connectionFailure, printableReply, socketFailure } from "../failures.ts";

/** What astu calls itself to a host. */
export const SOFTWARE = "astu";

/** A two-way stream of bytes, such as a TCP connection. */
export type ByteStream =
  & Pick<Deno.Conn, "read" | "write" | "close">
  & Partial<Pick<Deno.Conn, "localAddr" | "remoteAddr" | "unref">>;

/** How a host opens a connection (RFC 4253, section 4.2). */
export interface Greeting {
  /** The line that starts with `SSH-`, without its line end. */
  readonly identification: Buffer;
  /** What arrived behind that line. */
  readonly rest: Buffer;
}

const LONGEST_GREETING = 64 * 1024;
const IDENTIFICATION = /(?<=^|\n)(SSH-[^\r\n]*)\r*\n/;

/** Reads up to the host's identification line, past any lines that it sends first. `scratch` is not kept. */
export async function readGreeting(stream: ByteStream, scratch: Buffer, peer: string): Promise<Greeting> {
  let text = "";
  while (text.length <= LONGEST_GREETING) {
    let count: number | null;
    try {
      count = await stream.read(scratch);
    } catch (cause) {
      if (text === "") throw socketFailure(cause, peer);
      break;
    }
    if (count === null) break;
    const searchFrom = text.lastIndexOf("\n") + 1;
    text += scratch.toString("latin1", 0, count);
    const match = IDENTIFICATION.exec(text.slice(searchFrom));
    if (!match) continue;
    if (!/^SSH-(2\.0|1\.99)-/.test(match[1])) {
      throw connectionFailure(
        "the host does not speak version 2 of SSH",
        `${peer} said: "${printableReply(match[1])}".`,
      );
    }
    const rest = text.slice(searchFrom + match.index + match[0].length);
    return { identification: Buffer.from(match[1], "latin1"), rest: Buffer.from(rest, "latin1") };
  }
  if (text === "" || /^(Exceeded MaxStartups|Not allowed at this time)/.test(text)) throw closedByHost(peer);
  throw connectionFailure(
    "the host does not speak SSH",
    `Check the port: ${peer} said "${printableReply(text.split(/\r?\n/, 1)[0])}".`,
  );
}
