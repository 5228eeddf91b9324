import type { Buffer } from "node:buffer";
import { Message } from "../../message.ts";
import { encodeMessage, type WireReader } from "../../wire.ts";
import type { Receiver, Transport } from "../transport.ts";

/** The host's answer to one log-in request. */
export type AuthReply =
  | { readonly kind: "success" }
  /** The method's own message: a key would be accepted, a password must be changed, or questions follow. */
  | { readonly kind: "continue"; readonly fields: WireReader }
  /** "partial" means that the request was good, and that the host wants another as well. */
  | { readonly kind: "failure" | "partial"; readonly methods: readonly string[] };

/** The log-in protocol (RFC 4252) as questions and answers. It knows no method. */
export class AuthExchange implements Receiver {
  /** What the host says that it can verify. It says so before it accepts the service, or never. */
  signatureAlgorithms: readonly string[] = [];
  /** Gets what the host wants shown before a log-in, with no control character but line feeds and tabs. */
  onBanner?: (text: string) => void;
  readonly #transport: Transport;
  readonly #next: Receiver;
  readonly #accepted = Promise.withResolvers<void>();
  #onReply?: PromiseWithResolvers<AuthReply>;
  #end?: { readonly reason: unknown };

  /** `next` takes over at the moment of success, since its first messages may arrive in the same read. */
  constructor(transport: Transport, next: Receiver) {
    this.#transport = transport;
    this.#next = next;
  }

  /**
   * Asks for the log-in service. Sending the first request along with this saves nothing: sshd has Nagle's algorithm
   * on, so its second answer would wait 40 ms for our delayed ACK of the first.
   */
  start(): Promise<void> {
    this.#transport.attach(this);
    this.#transport.send(encodeMessage(Message.ServiceRequest, "ssh-userauth"));
    return this.#accepted.promise;
  }

  get hasEnded(): boolean {
    return this.#end !== undefined;
  }

  ask(request: Buffer): Promise<AuthReply> {
    if (this.#end) return Promise.reject(this.#end.reason);
    this.#transport.send(request);
    return (this.#onReply = Promise.withResolvers()).promise;
  }

  message(type: number, fields: WireReader): void {
    switch (type) {
      case Message.ExtensionInfo:
        for (let left = fields.uint32(); left > 0; left--) {
          const [name, value] = [fields.text(), fields.text()];
          if (name === "server-sig-algs") this.signatureAlgorithms = value.split(",");
        }
        return;
      case Message.ServiceAccept:
        return this.#accepted.resolve();
      case Message.AuthBanner:
        return this.onBanner?.(fields.text().replace(/[^\P{Cc}\n\t]/gu, ""));
      case Message.AuthKeyAccepted:
        return this.#reply({ kind: "continue", fields });
      case Message.AuthFailure: {
        const methods = fields.text().split(",");
        return this.#reply({ kind: fields.boolean() ? "partial" : "failure", methods });
      }
      case Message.AuthSuccess:
        this.#reply({ kind: "success" });
        return this.#transport.attach(this.#next);
    }
  }

  ended(reason: unknown): void {
    this.#end = { reason };
    this.#accepted.reject(reason);
    this.#onReply?.reject(reason);
  }

  #reply(reply: AuthReply): void {
    if (!this.#onReply) throw new Error("it answered a log-in request that was never made");
    this.#onReply.resolve(reply);
    this.#onReply = undefined;
  }
}
