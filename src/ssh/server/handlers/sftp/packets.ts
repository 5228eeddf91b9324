import { Buffer } from "node:buffer";
import { AstuError } from "../../../../base/error.ts";

/** OpenSSH's own limit. */
export const MAX_PACKET = 256 * 1024;

/** Each packet of a stream, without its length. Nothing more is read until the last has been dealt with. */
export async function* packets(stream: ReadableStream<Uint8Array>): AsyncGenerator<Buffer> {
  const header = Buffer.alloc(4);
  let filling = header;
  let filled = 0;
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + filling.length - filled);
      filling.set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < filling.length) break;
      filled = 0;
      if (filling !== header) {
        yield filling;
        filling = header;
        continue;
      }
      const length = header.readUInt32BE();
      // The shortest is a type and a request's number.
      if (length < 5 || length > MAX_PACKET) {
        throw malformed(`an SFTP packet has 5 to ${MAX_PACKET} bytes, not ${length}`);
      }
      filling = Buffer.allocUnsafe(length);
    }
  }
  if (filled > 0 || filling !== header) throw malformed("the input ended inside an SFTP packet");
}

function malformed(message: string): AstuError {
  return new AstuError("USAGE", message);
}
