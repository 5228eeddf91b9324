import type { OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
// @ts-types="@types/ws"
import { WebSocket } from "ws";
import { readReply, type Reply } from "./reply.ts";

export type { WebSocket };

/**
 * Asks for a WebSocket on a connection that is ready. Gives it open and paused, or gives the server's other answer. It
 * rejects where no answer came.
 */
export function upgrade(
  socket: Socket,
  path: string,
  protocols: string[],
  headers: OutgoingHttpHeaders,
  signal: AbortSignal,
): Promise<{ status: 101; opened: WebSocket } | Reply> {
  const { promise, resolve, reject } = Promise.withResolvers<{ status: 101; opened: WebSocket } | Reply>();
  // The URL's scheme and host go unused: the socket is given, and so is the Host header.
  const opened = new WebSocket(`ws://api${path}`, protocols, {
    createConnection: () => socket,
    headers: headers as Record<string, string>,
    perMessageDeflate: false,
  });
  const abort = (): void => reject(signal.reason);
  signal.addEventListener("abort", abort);
  opened.on("error", reject).once("open", () => {
    // What came in the same packet as the answer would otherwise be emitted before anyone listens.
    opened.pause();
    resolve({ status: 101, opened });
  }).once("unexpected-response", (_request, response) => {
    // The status is an answer even if its body is cut.
    readReply(response).then(resolve, () => resolve({ status: response.statusCode ?? 0, body: "" }));
  });
  const end = (): void => {
    opened.terminate();
    socket.destroy();
  };
  promise.then((answer) => "opened" in answer || end(), end);
  return promise.finally(() => signal.removeEventListener("abort", abort));
}
