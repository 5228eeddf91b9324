import type { Buffer } from "node:buffer";
import { Message } from "../message.ts";
import { encodeMessage, type WireReader } from "../wire.ts";
import type { Receiver, Transport } from "./transport.ts";

/** The host's answer to one log-in request. */
export type AuthReply =
  | { readonly kind: "success" }
  /** To a question about a key: it would take a signature from it. */
  | { readonly kind: "acceptable" }
  /** `partial` means that the request was good, and that the host wants another as well. */
  | { readonly kind: "failure"; readonly methods: readonly string[]; readonly partial: boolean };

/** The log-in protocol (RFC 4252) as questions and answers. It knows no method. */
export class AuthExchange implements Receiver {
  readonly #transport: Transport;
  readonly #next: Receiver;
  #signatureAlgorithms?: readonly string[];
  #serviceRequested = false;
  #serviceAccepted = false;
  #onService?: PromiseWithResolvers<void>;
  #onReply?: PromiseWithResolvers<AuthReply>;
  #end?: { readonly reason: unknown };

  /** `next` takes over at the moment of success, since its first messages may arrive in the same read. */
  constructor(transport: Transport, next: Receiver) {
    this.#transport = transport;
    this.#next = next;
    transport.attach(this);
  }

  /** What the host says that it can verify. It says so before it accepts the service, or never. */
  async signatureAlgorithms(): Promise<readonly string[]> {
    if (!this.#signatureAlgorithms && !this.#serviceAccepted) {
      this.#requestService();
      await (this.#onService = Promise.withResolvers()).promise;
    }
    return this.#signatureAlgorithms ?? [];
  }

  /** The first request leaves together with the request for the service, which saves a round trip. */
  ask(request: Buffer): Promise<AuthReply> {
    this.#requestService();
    this.#transport.send(request);
    return (this.#onReply = Promise.withResolvers()).promise;
  }

  message(type: number, fields: WireReader): void {
    switch (type) {
      case Message.ExtensionInfo:
        for (let left = fields.uint32(); left > 0; left--) {
          const [name, value] = [fields.text(), fields.text()];
          if (name === "server-sig-algs") this.#signatureAlgorithms = value.split(",");
        }
        return;
      case Message.ServiceAccept:
        this.#serviceAccepted = true;
        return this.#onService?.resolve();
      case Message.AuthKeyAccepted:
        return this.#reply({ kind: "acceptable" });
      case Message.AuthFailure:
        return this.#reply({ kind: "failure", methods: fields.text().split(","), partial: fields.boolean() });
      case Message.AuthSuccess:
        this.#reply({ kind: "success" });
        return this.#transport.attach(this.#next);
    }
  }

  ended(reason: unknown): void {
    this.#end = { reason };
    this.#onService?.reject(reason);
    this.#onReply?.reject(reason);
  }

  #requestService(): void {
    if (this.#end) throw this.#end.reason;
    if (!this.#serviceRequested) this.#transport.send(encodeMessage(Message.ServiceRequest, "ssh-userauth"));
    this.#serviceRequested = true;
  }

  #reply(reply: AuthReply): void {
    if (!this.#onReply) throw new Error("it answered a log-in request that was never made");
    this.#onReply.resolve(reply);
    this.#onReply = undefined;
  }
}
