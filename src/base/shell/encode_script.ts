import { Buffer } from "node:buffer";

/** Shell code, or any bytes, as one line of printable ASCII, which `printf %b` turns back. A terminal passes that on unchanged. */
export function encodeScript(script: string | Uint8Array): string {
  return Buffer.from(script).toString("latin1").replace(/[^ -[\]-~]/g, (byte) => {
    return byte === "\n" ? "\\n" : `\\0${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  });
}
