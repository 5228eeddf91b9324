import { AstuError, systemReason, toAstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import { makeGate } from "./login/admission.ts";
import { makeOffer } from "./algorithms.ts";
import { ServerConnection, type ServerContext } from "./connection.ts";
import type { ConnectionInfo, ServerEvent } from "./events.ts";
import { loadHostKeys, publicLine } from "./host_keys.ts";
import { readLimits } from "./limits.ts";
import { makeLoginPolicy, ReplaceablePolicy } from "./login/login_policy.ts";
import { Occupancy } from "./occupancy.ts";
import { checkServerOptions } from "./option_rules.ts";
import type { ServerOptions } from "./options.ts";

/** A server that has started. Disposal is `close`. */
export interface SshServer extends AsyncDisposable {
  /** The port that it listens on, or 0 if it is not enabled or is on a Unix socket. */
  readonly port: number;
  /** The public host keys, each as its type and its base64. */
  readonly hostKeys: readonly string[];
  /** Settles once it has stopped listening and its last connection has ended. It never rejects. */
  readonly finished: Promise<void>;
  /** The live connections, oldest first. */
  connections(): ConnectionInfo[];
  /** Replaces `auth` for every log-in that has not passed yet. If it throws, the old one stands. */
  setAuth(auth: NonNullable<ServerOptions["auth"]>): void;
  /** Takes no more connections, and lets the live ones finish. */
  stopListening(): void;
  /** Stops listening and ends every connection. Handlers see their signal abort, and get 3 s to settle. */
  close(): Promise<void>;
}

const HANDLER_GRACE_MS = 3000;
const ACCEPT_RETRY_MS = 100;

/** Starts an SSH server, which lets no one in until `auth` says whom. It rejects with an `AstuError`. */
export async function serveSsh(options: ServerOptions = {}): Promise<SshServer> {
  checkServerOptions(options);
  if (options.enabled === false) return disabledServer();
  const emit = (event: ServerEvent): void => {
    if (options.onEvent) Promise.try(options.onEvent, event).catch(() => {});
  };
  try {
    const limits = readLimits(options.limits);
    const gate = makeGate(options.admission);
    const report = (error: AstuError): void => emit({ type: "error", error });
    const policy = new ReplaceablePolicy(makeLoginPolicy(options.auth, report));
    const setAuth: SshServer["setAuth"] = (auth) => {
      checkServerOptions({ auth });
      policy.current = makeLoginPolicy(auth, report);
    };
    const keys = loadHostKeys(options.hostKeyFolder);
    const offer = await makeOffer(keys, options.algorithms);
    const context = { limits, gate, policy, offer, emit, handlers: options, occupancy: new Occupancy(limits) };
    return {
      ...serveOn(listen(options), context),
      hostKeys: keys.map(({ publicKey }) => publicLine(publicKey)),
      setAuth,
    };
  } catch (thrown) {
    throw toAstuError(thrown);
  }
}

function listen({ listener, hostname, port }: ServerOptions): Deno.Listener {
  if (listener && (hostname !== undefined || port !== undefined)) {
    throw new AstuError("USAGE", "a listener has its own hostname and port", { suggestion: "Give one or the other." });
  }
  // An empty name, as from a variable that is not set, must not come to mean every address.
  const address = { hostname: hostname || "127.0.0.1", port: port ?? 10022 };
  try {
    return listener ?? Deno.listen(address);
  } catch (cause) {
    const isDenied = cause instanceof Deno.errors.NotCapable || cause instanceof Deno.errors.PermissionDenied;
    const message = `cannot listen on port ${address.port} of ${address.hostname}: ${systemReason(cause)}`;
    throw new AstuError(isDenied ? "PERMISSION_DENIED" : "USAGE", message, {
      suggestion: "Choose a free port that this program may use, on an address of this machine.",
      cause,
    });
  }
}

function serveOn(listener: Deno.Listener, context: ServerContext): Omit<SshServer, "hostKeys" | "setAuth"> {
  const live = new Set<ServerConnection>();
  const done = Promise.withResolvers<void>();
  let listening = true;
  const settleIfDone = (): void => {
    if (!listening && live.size === 0) done.resolve();
  };
  const stopListening = (): void => {
    listening = false;
    try {
      listener.close();
    } catch {
      // It was closed before, here or by its owner.
    }
    settleIfDone();
  };
  const admit = (id: number, socket: Deno.Conn): void => {
    if (!listening) return socket.close();
    const connection: ServerConnection = new ServerConnection(id, socket, context, () => {
      live.delete(connection);
      settleIfDone();
    });
    live.add(connection);
    connection.run();
  };
  const accepting = (async (): Promise<void> => {
    for (let id = 1; listening;) {
      try {
        const socket = await listener.accept();
        admit(id++, socket);
      } catch (thrown) {
        if (!listening || thrown instanceof Deno.errors.BadResource) return stopListening();
        // Such as having no file descriptor to spare, which passes.
        context.emit({ type: "error", error: toAstuError(thrown) });
        await sleep(ACCEPT_RETRY_MS);
      }
    }
  })();
  const close = async (): Promise<void> => {
    stopListening();
    for (const connection of live) connection.end("the server is stopping");
    const patience = new AbortController();
    await Promise.race([context.occupancy.vacant(), sleep(HANDLER_GRACE_MS, patience.signal)]);
    patience.abort();
    await accepting;
  };
  return {
    port: "port" in listener.addr ? listener.addr.port : 0,
    finished: done.promise,
    connections: () => [...live].map(({ info }) => info),
    stopListening,
    close,
    [Symbol.asyncDispose]: close,
  };
}

function disabledServer(): SshServer {
  const finished = Promise.resolve();
  const close = (): Promise<void> => finished;
  return {
    port: 0,
    hostKeys: [],
    finished,
    connections: () => [],
    setAuth: (auth) => checkServerOptions({ auth }),
    stopListening() {},
    close,
    [Symbol.asyncDispose]: close,
  };
}
