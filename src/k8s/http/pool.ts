import { once } from "node:events";
import { Agent, type ClientRequestArgs, type OutgoingHttpHeaders, request } from "node:http";
import type { Duplex } from "node:stream";
import { AstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { ClientCertificate } from "../kubeconfig/access.ts";
import type { Dialer } from "./dialer.ts";
import { authority, linkFailure } from "./link_failure.ts";
import { readReply, type Reply } from "./reply.ts";

const CONNECTIONS = 16;

interface Dialing extends ClientRequestArgs {
  dial(): Promise<Duplex>;
}

/** Keeps connections alive, and leaves making them to each request. */
class DialingAgent extends Agent {
  override createConnection(
    options: ClientRequestArgs,
    done: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    (options as Dialing).dial().then((socket) => done(null, socket), (error) => done(error, undefined!));
  }
}

/** Sends GET requests over a few connections that it keeps open. */
export class HttpPool implements Disposable {
  readonly #dialer: Dialer;
  readonly #silenceMs: number;
  /** The server knows a client by its connection's certificate, so each certificate has its own connections. */
  readonly #agents = new Map<ClientCertificate | undefined, Agent>();
  readonly #waiting = new Set<() => void>();
  #busy = 0;

  constructor(dialer: Dialer, silenceMs: number) {
    this.#dialer = dialer;
    this.#silenceMs = silenceMs;
  }

  async get(
    path: string,
    headers: OutgoingHttpHeaders,
    certificate: ClientCertificate | undefined,
    signal: AbortSignal,
  ): Promise<Reply> {
    await this.#turn(signal);
    try {
      // Each try that finds its kept connection closed uses one up.
      while (true) {
        const reply = await this.#try(path, headers, certificate, signal);
        if (reply) return reply;
      }
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#busy--;
    }
  }

  [Symbol.dispose](): void {
    for (const agent of this.#agents.values()) agent.destroy();
  }

  #turn(signal: AbortSignal): Promise<void> | undefined {
    signal.throwIfAborted();
    if (this.#busy < CONNECTIONS) return void this.#busy++;
    return new Promise((resolve, reject) => {
      const wake = (): void => {
        this.#waiting.delete(wake);
        signal.removeEventListener("abort", wake);
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      this.#waiting.add(wake);
      signal.addEventListener("abort", wake);
    });
  }

  async #try(
    path: string,
    headers: OutgoingHttpHeaders,
    certificate: ClientCertificate | undefined,
    caller: AbortSignal,
  ): Promise<Reply | undefined> {
    caller.throwIfAborted();
    const agent = this.#agents.get(certificate) ?? new DialingAgent({ keepAlive: true });
    this.#agents.set(certificate, agent);
    const silence = new AbortController();
    const signal = AbortSignal.any([caller, silence.signal]);
    const options: Dialing = { path, headers, agent, signal, dial: () => this.#dialer.dial(certificate, signal) };
    const asking = request(options).on("error", () => {});
    const wait = () => startTimer(this.#silenceMs, () => silence.abort(this.#silent()));
    let cancel = wait();
    try {
      const [response] = await once(asking.end(), "response", { signal });
      return await readReply(response, () => {
        cancel();
        cancel = wait();
      });
    } catch (cause) {
      asking.destroy();
      signal.throwIfAborted();
      if (asking.reusedSocket && !(cause instanceof AstuError)) return undefined;
      throw linkFailure(cause, this.#dialer.api);
    } finally {
      cancel();
    }
  }

  #silent(): AstuError {
    return new AstuError("K8S_CONNECTION_FAILED", "the API does not answer", {
      suggestion: `Nothing came from ${authority(this.#dialer.api.url)} for ${this.#silenceMs / 1000}s. ` +
        "Check the cluster, and any VPN or firewall on the way.",
    });
  }
}
