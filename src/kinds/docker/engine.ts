import { type IncomingMessage, request } from "node:http";
import { connect, type Socket } from "node:net";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { Unanswered } from "../../base/container_exec.ts";
import { AstuError } from "../../base/error.ts";

/** How long a daemon has to answer a request. */
const PATIENCE_MS = 30_000;
/** Docker also takes a name for the start of an ID, and `db` or `cafe` would then be whichever container has it. */
const SHORTEST_ID = 12;

export interface Container {
  readonly id: string;
  readonly name: string;
  readonly state: string;
}

/** Docker's Engine API on one socket. Its paths have no version, as old and new daemons share none. */
export class Engine {
  readonly socket: string;

  constructor(socket: string) {
    this.socket = socket;
  }

  /** The container of exactly this name, or of this ID. */
  async container(name: string, signal: AbortSignal): Promise<Container | undefined> {
    type Inspected = { Id: string; Name: string; State: { Status: string } };
    const found = await this.call<Inspected>(`/containers/${name}/json`, signal);
    if (!found) return undefined;
    const container = { id: found.Id, name: found.Name.replace(/^\//, ""), state: found.State.Status };
    return container.name === name || name.length >= SHORTEST_ID ? container : undefined;
  }

  /** Those that have every one of these labels, stopped ones too. */
  async labelled(label: readonly string[], signal: AbortSignal): Promise<Container[]> {
    const query = new URLSearchParams({ all: "true", filters: JSON.stringify({ label }) });
    const found = await this.call<{ Id: string; Names: string[]; State: string }[]>(
      `/containers/json?${query}`,
      signal,
    );
    if (!found) throw this.#failure("the socket does not serve Docker's API");
    // A link gives a container a further name, below its neighbour's.
    const ownName = (names: string[]): string | undefined =>
      names.find((name) => name.lastIndexOf("/") === 0)?.slice(1);
    return found.map(({ Id, Names, State }) => ({ id: Id, name: ownName(Names) ?? Id, state: State }));
  }

  /** A GET, or with a body a POST. It gives nothing for a 404. */
  async call<T>(path: string, signal: AbortSignal, body?: object): Promise<T | undefined> {
    const limit = AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]);
    let socket: Socket | undefined;
    try {
      socket = await this.#connect(limit);
      const reply = await send(socket, path, body, {}, limit);
      if (reply.statusCode === 404) return undefined;
      if (reply.statusCode! >= 300) throw await refusal(reply);
      return JSON.parse(await text(reply) || "{}");
    } catch (error) {
      signal.throwIfAborted();
      throw error instanceof AstuError ? error : this.#failure("the daemon did not answer", error);
    } finally {
      socket?.destroy();
    }
  }

  /** A POST whose connection then carries a command's streams. Any error but `Unanswered` means that none started. */
  async hijack(path: string, body: object, willSend: () => Promise<void>, signal: AbortSignal): Promise<Socket> {
    const socket = await this.#connect(signal);
    let sent = false;
    try {
      await willSend();
      sent = true;
      const reply = await send(socket, path, body, { Connection: "Upgrade", Upgrade: "tcp" }, signal);
      if (reply.statusCode === 101) return socket;
      throw reply.statusCode! >= 400 ? await refusal(reply) : new Error("the connection was not upgraded");
    } catch (cause) {
      socket.destroy();
      if (!sent || cause instanceof AstuError) throw cause;
      throw new Unanswered("CONNECTION_FAILED", "the daemon did not answer", { cause });
    }
  }

  async #connect(signal: AbortSignal): Promise<Socket> {
    if (Deno.permissions.querySync({ name: "net", host: `unix:${this.socket}` }).state !== "granted") {
      throw new AstuError("PERMISSION_DENIED", "the daemon's socket is outside the network sandbox", {
        suggestion: `Add unix:${this.socket} to --allow-net.`,
      });
    }
    const socket = connect({ path: this.socket, allowHalfOpen: true });
    // Whoever reads the socket sees its error.
    socket.on("error", () => {});
    try {
      await once(socket, "connect", { signal });
      return socket;
    } catch (cause) {
      socket.destroy();
      signal.throwIfAborted();
      if ((cause as { code?: string }).code !== "EACCES") throw this.#failure("cannot connect to the daemon", cause);
      throw new AstuError("PERMISSION_DENIED", "this user may not use the daemon's socket", {
        suggestion: `Join the group that owns ${this.socket}.`,
        cause,
      });
    }
  }

  #failure(message: string, cause?: unknown): AstuError {
    const suggestion = `Check that Docker or Podman listens on ${this.socket}.`;
    return new AstuError("CONNECTION_FAILED", message, { suggestion, cause });
  }
}

function send(
  socket: Socket,
  path: string,
  body: object | undefined,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = {
      path,
      method: body ? "POST" : "GET",
      headers: { "Content-Type": "application/json", ...headers },
    };
    request({ ...options, signal, createConnection: () => socket }, resolve)
      .on("upgrade", (reply, _socket, head) => {
        socket.pause();
        if (head.length > 0) socket.unshift(head);
        resolve(reply);
      })
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
}

/** The daemon's own words hold IDs, which would keep equal causes from making one row. */
async function refusal(reply: IncomingMessage): Promise<AstuError> {
  const suggestion = `It said: ${(await text(reply)).trim().slice(0, 500)}`;
  return reply.statusCode === 409
    ? new AstuError("TARGET_NOT_RUNNING", "the container is not running", { suggestion })
    : new AstuError("COMMAND_FAILED", `the daemon refused the request with status ${reply.statusCode}`, { suggestion });
}
