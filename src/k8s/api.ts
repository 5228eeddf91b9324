import type { OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { Unanswered } from "../base/container_exec.ts";
import { type AstuError, toAstuError } from "../base/error.ts";
import type { Log } from "../base/log.ts";
import { sleep } from "../base/time/timer.ts";
import type { Credential } from "./credentials/credential.ts";
import { ClusterCredentials } from "./credentials/credentials.ts";
import { Dialer } from "./http/dialer.ts";
import { linkFailure } from "./http/link_failure.ts";
import { HttpPool } from "./http/pool.ts";
import { apiRefusal, notAnApi } from "./http/refusal.ts";
import { type Reply, statusOf } from "./http/reply.ts";
import { retryDelay } from "./http/retry_after.ts";
import type { WebSocket } from "./http/upgrade.ts";
import type { ClusterAccess } from "./kubeconfig/access.ts";

export type { WebSocket };

const PAGE_SIZE = "500";
const MAX_RELISTS = 3;
/** The failures that the API or a kubelet reports before any container is asked to do anything. */
const NEVER_STARTED = /error dialing backend|container not found|pod does not exist/;

export interface ApiOptions {
  readonly log: Log;
  /** A credential plugin would leave the sandbox, and is refused. */
  readonly sandboxed: boolean;
  /** How long a `get` or `list` bears with a server that says nothing. */
  readonly silenceMs?: number;
}

export interface SocketHooks {
  enter(phase: "connect" | "handshake" | "auth"): void;
  /** Awaited as the last thing before the request leaves, on each try. Nothing is sent if it rejects. */
  willSend(): Promise<void>;
  /** Wraps waits that count toward no timeout: Retry-After, and a credential plugin. */
  queue<T>(turn: Promise<T>): Promise<T>;
}

interface Page {
  readonly items?: { metadata?: { namespace?: string; name?: string } }[] | null;
  readonly metadata?: { readonly continue?: string };
}

/** One cluster's API, as one user. */
export class KubeApi implements Disposable {
  readonly #access: ClusterAccess;
  readonly #log: Log;
  readonly #credentials: ClusterCredentials;
  readonly #dialer: Dialer;
  readonly #pool: HttpPool;
  readonly #prefix: string;

  constructor(access: ClusterAccess, { log, sandboxed, silenceMs = 30_000 }: ApiOptions) {
    this.#access = access;
    this.#log = log;
    this.#credentials = new ClusterCredentials(access.login, log, sandboxed);
    this.#dialer = new Dialer(access);
    this.#pool = new HttpPool(this.#dialer, silenceMs);
    this.#prefix = this.#dialer.api.url.pathname.replace(/\/$/, "");
  }

  /** An object, or nothing if the API says that there is none. */
  async get<T>(path: string, signal: AbortSignal): Promise<T | undefined> {
    const [reply, credential] = await this.#get(path, signal);
    return reply.status === 404 && statusOf(reply) ? undefined : this.#parse<T>(reply, credential);
  }

  /** Every item of a list, once, a page at a time. */
  async *list<T>(path: string, query: Record<string, string>, signal: AbortSignal): AsyncIterable<T> {
    const seen = new Set<string>();
    let next: string | undefined;
    for (let relists = 0;;) {
      const search = new URLSearchParams({ limit: PAGE_SIZE, ...query, ...next && { continue: next } });
      const [reply, credential] = await this.#get(`${path}?${search}`, signal);
      if (reply.status === 410 && next && relists++ < MAX_RELISTS) {
        // The list's snapshot is gone. The API may offer to go on from a newer one; otherwise start again.
        next = statusOf(reply)?.metadata?.continue;
        continue;
      }
      const page = this.#parse<Page>(reply, credential);
      if (page.items !== null && !Array.isArray(page.items)) throw notAnApi(this.#access, { status: reply.status });
      for (const item of page.items ?? []) {
        const key = item.metadata?.name && `${item.metadata.namespace}/${item.metadata.name}`;
        if (key && seen.has(key)) continue;
        if (key) seen.add(key);
        yield item as T;
      }
      if (!(next = page.metadata?.continue)) return;
    }
  }

  /**
   * A WebSocket, open and paused. The request is sent again only after a 401 or a 429. Any error but `Unanswered` means
   * that the server did not act on it.
   */
  async openSocket(path: string, protocols: string[], hooks: SocketHooks, signal: AbortSignal): Promise<WebSocket> {
    const { upgrade } = await import("./http/upgrade.ts");
    const send = async (credential: Credential) => {
      const socket = await this.#readySocket(credential, hooks, signal);
      try {
        return await upgrade(socket, this.#prefix + path, protocols, this.#headers(credential), signal);
      } catch (cause) {
        socket.destroy();
        throw unanswered(signal.aborted ? toAstuError(signal.reason) : linkFailure(cause, this.#dialer.api));
      }
    };
    const [answer, credential] = await this.#persist(path, send, false, (turn) => hooks.queue(turn), signal);
    if ("opened" in answer) return answer.opened;
    const error = apiRefusal(answer, credential, this.#access);
    const definite = answer.status >= 500 ? NEVER_STARTED.test(answer.body) : answer.status >= 300;
    throw definite ? error : unanswered(error);
  }

  [Symbol.dispose](): void {
    this.#credentials[Symbol.dispose]();
    this.#pool[Symbol.dispose]();
  }

  async #readySocket(credential: Credential, hooks: SocketHooks, signal: AbortSignal): Promise<Socket> {
    hooks.enter("connect");
    const socket = await this.#dialer.dial(credential.certificate, signal, () => hooks.enter("handshake"));
    try {
      hooks.enter("auth");
      await hooks.willSend();
      signal.throwIfAborted();
      if (!socket.writable) throw linkFailure(socket.errored ?? "it closed before the request", this.#dialer.api);
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  #get(path: string, signal: AbortSignal): Promise<[Reply, Credential]> {
    const send = (credential: Credential) =>
      this.#pool.get(this.#prefix + path, this.#headers(credential), credential.certificate, signal);
    return this.#persist(path, send, true, (turn) => turn, signal);
  }

  /** Sends until the answer is one that neither a new credential nor a wait would change. */
  async #persist<A extends Reply | { status: 101 }>(
    path: string,
    send: (credential: Credential) => Promise<A>,
    repeatable: boolean,
    queue: SocketHooks["queue"],
    signal: AbortSignal,
  ): Promise<[A, Credential]> {
    for (let retries = 0, renewed = false;;) {
      const credential = this.#credentials.atHand ?? await queue(this.#credentials.get(signal));
      const answer = await send(credential);
      // The query of an exec holds its command.
      this.#log.write("debug", `GET ${this.#access.server}${path.split("?")[0]}: ${answer.status}`);
      if (!("body" in answer)) return [answer, credential];
      if (answer.status === 401 && !renewed && this.#credentials.renew(credential)) {
        renewed = true;
        continue;
      }
      const busy = answer.status === 429 || repeatable && answer.status >= 500 && answer.retryAfter !== undefined;
      const delay = busy ? retryDelay(answer, retries++) : undefined;
      if (delay === undefined) return [answer, credential];
      await queue(sleep(delay, signal));
      signal.throwIfAborted();
    }
  }

  #headers({ authorization }: Credential): OutgoingHttpHeaders {
    return {
      "Host": this.#dialer.api.url.host,
      "Accept": "application/json, */*",
      "User-Agent": "astu",
      ...authorization && { "Authorization": authorization },
      ...this.#access.impersonation,
    };
  }

  #parse<T>(reply: Reply, credential: Credential): T {
    if (reply.status !== 200) throw apiRefusal(reply, credential, this.#access);
    try {
      const parsed = JSON.parse(reply.body);
      if (typeof parsed === "object" && parsed !== null) return parsed;
    } catch { /* It is reported below. */ }
    throw notAnApi(this.#access, { status: reply.status });
  }
}

function unanswered(cause: AstuError): Unanswered {
  return new Unanswered(cause.code, cause.message, { suggestion: cause.suggestion, details: cause.details, cause });
}
