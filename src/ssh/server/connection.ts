import { AstuError, toAstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { ServerOffer } from "../extensions/server_packet_layer.ts";
import { Message } from "../message.ts";
import { encodeMessage } from "../wire.ts";
import { plainAddress } from "./login/address_block.ts";
import type { Gate } from "./login/admission.ts";
import type { ChannelContext } from "./channel.ts";
import type { ConnectionInfo, Peer, ServerEvent } from "./events.ts";
import type { Limits } from "./limits.ts";
import { type Grant, ServerLogin } from "./login/login.ts";
import type { LoginPolicy } from "./login/login_policy.ts";
import type { Occupancy } from "./occupancy.ts";
import { serveChannels } from "./serve_channels.ts";
import { ServerTransport } from "./transport.ts";

/** What the connections of one server share. */
export interface ServerContext {
  readonly offer: ServerOffer;
  readonly gate: Gate;
  readonly policy: LoginPolicy;
  readonly limits: Limits;
  readonly occupancy: Occupancy;
  readonly handlers: ChannelContext["handlers"];
  emit(event: ServerEvent): void;
}

/** One client, from its arrival to its end. Whatever goes wrong with it ends nothing else. */
export class ServerConnection {
  readonly #id: number;
  readonly #socket: Deno.Conn;
  readonly #server: ServerContext;
  readonly #peer: Peer;
  readonly #onEnd: () => void;
  readonly #startedAt = Date.now();
  readonly #startTick = performance.now();
  readonly #gone = new AbortController();
  #lastActive = 0;
  #transport?: ServerTransport;
  #grant?: Grant;
  #counted = false;
  #ended = false;
  #running = 0;
  #cancelTimer?: () => void;
  #cancelUnused?: () => void;

  constructor(id: number, socket: Deno.Conn, server: ServerContext, onEnd: () => void) {
    this.#id = id;
    this.#socket = socket;
    this.#server = server;
    this.#onEnd = onEnd;
    const from = socket.remoteAddr;
    this.#peer = Object.freeze(
      "hostname" in from ? { address: plainAddress(from.hostname), port: from.port } : { address: "", port: 0 },
    );
  }

  get info(): ConnectionInfo {
    const { user, method, fingerprint } = this.#grant ?? {};
    const times = { startedAt: new Date(this.#startedAt), durationMs: performance.now() - this.#startTick };
    return { id: this.#id, ...this.#peer, ...times, user, method, fingerprint };
  }

  /** It never rejects. */
  async run(): Promise<void> {
    this.#server.emit({ type: "connection-start", connection: this.info });
    try {
      await this.#serve();
      this.end("closed by the client", false);
    } catch (cause) {
      if (this.#ended) return;
      const message = `cannot talk to a client: ${toAstuError(cause).message}`;
      this.#report(new AstuError("SSH_CONNECTION_FAILED", message, { cause }));
      this.end("protocol error");
    }
  }

  /** Ends the connection, if it has not ended yet. */
  end(reason: string, tellClient = true): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#cancelUnused?.();
    this.#cancelTimer?.();
    if (this.#transport) this.#transport.close(tellClient ? reason : undefined);
    else this.#socket.close();
    if (this.#counted) this.#server.occupancy.leave(this.#peer.address, this.#grant !== undefined);
    this.#onEnd();
    this.#gone.abort(new AstuError("CANCELED", "the connection has ended"));
    this.#server.emit({ type: "connection-end", connection: this.info, reason });
  }

  async #serve(): Promise<void> {
    const { gate, occupancy, limits, offer } = this.#server;
    if (this.#ended) return;
    const refusal = gate.byAddress(this.#peer) ?? occupancy.enter(this.#peer.address);
    if (refusal) return this.end(refusal);
    this.#counted = true;
    this.#endAfter(limits.negotiationTimeoutMs, "negotiation timed out");
    const objection = await gate.byValidators(this.#peer).catch((thrown) => {
      this.#report(thrown);
      return "refused by a validator";
    });
    if (objection) this.end(objection);
    if (this.#ended) return;

    if (this.#socket.remoteAddr.transport === "tcp") {
      const socket = this.#socket as Partial<Deno.TcpConn>;
      // With Nagle's algorithm on, each small packet waits for a delayed ACK.
      socket.setNoDelay?.(true);
      socket.setKeepAlive?.(true);
    }
    let negotiated = false;
    const transport = this.#transport = new ServerTransport(this.#socket, offer, () => {
      if (!negotiated) this.#endAfter(limits.loginTimeoutMs, "log-in timed out");
      negotiated = true;
    });
    const grant = await this.#logIn(transport);
    if (!grant || this.#ended) return;
    if (!occupancy.logIn()) return this.end("too many sessions");
    this.#grant = grant;
    transport.send(encodeMessage(Message.AuthSuccess));
    this.#lastActive = performance.now();
    this.#watchIdleness();
    this.#countRunning(0);
    this.#server.emit({ type: "login-success", connection: this.info });
    await serveChannels({
      transport,
      handlers: this.#server.handlers,
      caller: { ...this.#peer, user: grant.user, fingerprint: grant.fingerprint },
      connectionSignal: this.#gone.signal,
      restrictions: grant.restrictions,
      active: () => void (this.#lastActive = performance.now()),
      requested: (kind, text) => {
        this.#countRunning(1);
        this.#server.emit({ type: "message", connection: this.info, kind, text });
      },
      served: () => this.#countRunning(-1),
      threw: (thrown) => this.#report(thrown),
    }, { perConnection: limits.sessionsPerConnection, reserve: () => occupancy.reserveSession() });
  }

  #logIn(transport: ServerTransport): Promise<Grant | undefined> {
    const { policy, limits, emit } = this.#server;
    let failures = 0;
    return new ServerLogin(transport, policy, this.#peer, {
      started: (user) => emit({ type: "login-start", connection: this.info, user }),
      failed: (attempt) => {
        if (this.#ended) return;
        emit({ type: "login-failure", connection: this.info, ...attempt });
        if (++failures >= limits.failedAttempts) this.end("too many failed attempts");
      },
      threw: (thrown) => this.#report(thrown),
    }).run();
  }

  #endAfter(milliseconds: number, reason: string): void {
    this.#cancelTimer?.();
    this.#cancelTimer = startTimer(milliseconds, () => this.end(reason));
  }

  #countRunning(change: number): void {
    this.#running += change;
    this.#cancelUnused?.();
    const { unusedTimeoutMs } = this.#server.limits;
    if (this.#running > 0 || this.#ended || unusedTimeoutMs === Infinity) return;
    this.#cancelUnused = startTimer(unusedTimeoutMs, () => this.end("unused for too long"));
  }

  #watchIdleness(): void {
    this.#cancelTimer?.();
    const left = this.#lastActive + this.#server.limits.idleTimeoutMs - performance.now();
    if (left <= 0) return this.end("idle for too long");
    this.#cancelTimer = startTimer(left, () => this.#watchIdleness());
  }

  #report(thrown: unknown): void {
    this.#server.emit({ type: "error", connection: this.info, error: toAstuError(thrown) });
  }
}
