import { Buffer } from "node:buffer";
import { fingerprint, type PublicKey, toPublicKey } from "../../keys/public_key.ts";
import { Message } from "../../message.ts";
import { verifySignature } from "../../signature.ts";
import { encodeFields, encodeMessage, magnitude, WireReader } from "../../wire.ts";
import { keyTypeOf, SIGNATURE_ALGORITHMS } from "../algorithms.ts";
import type { Restrictions } from "./authorized_key.ts";
import { publicLine } from "../host_keys.ts";
import type { LoginPolicy } from "./login_policy.ts";
import type { LoginAttempt } from "../options.ts";
import type { ServerTransport } from "../transport.ts";
import type { LoginMethod, Peer } from "../events.ts";

/** A log-in that has passed. */
export interface Grant {
  readonly user: string;
  readonly method: LoginMethod | "none";
  readonly fingerprint?: string;
  readonly restrictions: Restrictions;
}

/** What a log-in tells its connection. */
export interface LoginEvents {
  started(user: string): void;
  failed(attempt: { user: string; method: string; fingerprint?: string }): void;
  /** One of the application's callbacks threw. */
  threw(thrown: unknown): void;
}

/** With `terms` it has passed. `pending` is a key that would do, but has not signed yet. */
type Verdict = { terms?: Restrictions; fingerprint?: string; pending?: boolean };

/** RFC 4256, section 5. */
const INFO_REQUEST = 60;
const INFO_RESPONSE = 61;
const LEAST_RSA_BYTES = 1024 / 8;

/** The server's side of RFC 4252, for one connection. It weighs one request at a time. */
export class ServerLogin {
  readonly #transport: ServerTransport;
  readonly #policy: LoginPolicy;
  readonly #peer: Peer;
  readonly #events: LoginEvents;
  /** What the client sent in place of an answer. */
  #interruption?: Buffer;

  constructor(transport: ServerTransport, policy: LoginPolicy, peer: Peer, events: LoginEvents) {
    this.#transport = transport;
    this.#policy = policy;
    this.#peer = peer;
    this.#events = events;
  }

  /** Runs until the client has passed, which it is not yet told, or the connection has ended. */
  async run(): Promise<Grant | undefined> {
    let started = false;
    while (true) {
      const payload = this.#interruption ?? await this.#transport.next();
      this.#interruption = undefined;
      if (!payload) return undefined;
      const fields = new WireReader(payload, 1);
      if (payload[0] === Message.ServiceRequest && fields.text() === "ssh-userauth") {
        this.#transport.send(encodeMessage(Message.ServiceAccept, "ssh-userauth"));
        continue;
      }
      if (payload[0] !== Message.AuthRequest) throw new Error(`it sent message ${payload[0]} before logging in`);
      const [user, service, method] = [fields.text(), fields.text(), fields.text()];
      if (service !== "ssh-connection") throw new Error("it asked for an unknown service");
      if (!started) this.#events.started(user);
      started = true;
      if (this.#policy.acceptsAll) return { user, method: "none", restrictions: {} };

      const offered = this.#policy.methods.find((name) => name === method);
      const verdict = offered ? await this.#weigh(offered, { ...this.#peer, user }, fields) : {};
      const { terms, fingerprint, pending } = verdict;
      if (offered && terms) return { user, method: offered, fingerprint, restrictions: terms };
      if (pending) continue;
      if (method !== "none") this.#events.failed({ user, method, fingerprint });
      if (this.#interruption) continue;
      // Given an empty list, ssh would go on to ask for a password.
      this.#transport.send(encodeMessage(Message.AuthFailure, this.#policy.methods.join() || "publickey", false));
    }
  }

  async #weigh(method: LoginMethod, attempt: LoginAttempt, fields: WireReader): Promise<Verdict> {
    if (method === "publickey") return await this.#key(attempt, fields);
    const passed = method === "password"
      ? !fields.boolean() && await this.#guarded(this.#policy.password(attempt, fields.text()))
      : await this.#interview(attempt);
    return passed ? { terms: {} } : {};
  }

  async #key(attempt: LoginAttempt, fields: WireReader): Promise<Verdict> {
    const [isSigned, algorithm, blob] = [fields.boolean(), fields.text(), fields.bytes()];
    const key = toPublicKey(blob);
    const refused = { fingerprint: fingerprint(key) };
    if (!SIGNATURE_ALGORITHMS.includes(algorithm) || key.type !== keyTypeOf(algorithm) || isWeak(key)) return refused;
    if (isSigned) {
      const signature = fields.bytes();
      const signed = Buffer.concat([
        encodeFields(this.#transport.sessionId),
        encodeMessage(Message.AuthRequest, attempt.user, "ssh-connection", "publickey", true, algorithm, blob),
      ]);
      if (new WireReader(signature).text() !== algorithm || !verifySignature(key, signed, signature)) return refused;
    }
    const terms = await this.#guarded(this.#policy.key({ ...attempt, ...refused, key: publicLine(key) }));
    if (!terms) return refused;
    if (isSigned) return { ...refused, terms };
    this.#transport.send(encodeMessage(Message.AuthKeyAccepted, algorithm, blob));
    return { pending: true };
  }

  async #interview(attempt: LoginAttempt): Promise<boolean> {
    let abandoned = false;
    let over = false;
    let latest: Promise<unknown> = Promise.resolve();
    const askNow = async (prompt: string, echo: boolean): Promise<string> => {
      if (abandoned || over) throw new Error("the log-in is over");
      abandoned = true;
      this.#transport.send(encodeMessage(INFO_REQUEST, "", "", "", 1, prompt, echo));
      const payload = await this.#transport.next();
      if (payload?.[0] !== INFO_RESPONSE) {
        this.#interruption = payload;
        throw new Error("the client did not answer");
      }
      const fields = new WireReader(payload, 1);
      if (fields.uint32() !== 1) throw new Error("the client gave the wrong number of answers");
      const answer = fields.text();
      abandoned = false;
      return answer;
    };
    const ask = (prompt: string, { echo = false } = {}): Promise<string> => {
      const answer = latest.then(() => askNow(prompt, echo));
      latest = answer.catch(() => {});
      return answer;
    };
    const passed = await this.#policy.interactive({ ...attempt, ask }).catch((thrown) => {
      if (!abandoned) this.#events.threw(thrown);
    });
    // A question that the callback did not wait for is still reading from the connection.
    over = true;
    await latest;
    return passed === true && !abandoned;
  }

  #guarded<T>(decision: Promise<T>): Promise<T | void> {
    return decision.catch((thrown) => this.#events.threw(thrown));
  }
}

function isWeak({ type, blob }: PublicKey): boolean {
  if (type !== "ssh-rsa") return false;
  const fields = new WireReader(blob, 4 + type.length);
  const [_exponent, modulus] = [fields.bytes(), fields.bytes()];
  return magnitude(modulus).length < LEAST_RSA_BYTES;
}
