import { Buffer } from "node:buffer";
import { AstuError, systemReason } from "../../base/error.ts";
import type { Identity, Queue } from "../keys/identity.ts";
import type { Keyring, KeySettings } from "../keys/keyring.ts";
import { Message } from "../message.ts";
import { encodeFields, encodeMessage, type Field } from "../wire.ts";
import { AuthExchange, type AuthReply } from "./auth_exchange.ts";
import { printable } from "./failures.ts";
import type { Receiver, Transport } from "./transport.ts";

/** Whom to log in as, and with what. */
export interface Credentials {
  readonly settings: KeySettings & { readonly user: string };
  readonly keyring: Keyring;
  readonly queue: Queue;
}

/** One log-in, as far as it has got. */
interface Attempt extends Credentials {
  readonly exchange: AuthExchange;
  readonly transport: Transport;
  readonly notes: string[];
}

/** Logs in to a host that is already trusted, and hands the transport to `next`. Returns what it logged in with. */
export async function authenticate(transport: Transport, credentials: Credentials, next: Receiver): Promise<string> {
  const attempt: Attempt = { ...credentials, transport, exchange: new AuthExchange(transport, next), notes: [] };
  const refused: string[] = [];
  let methods: readonly string[] = ["publickey"];
  let wantsMore = false;

  await attempt.exchange.start();
  for await (const identity of attempt.keyring.identities(attempt.settings, attempt.notes)) {
    const reply = await offerKey(attempt, identity);
    if (reply?.kind === "success") return identity.source;
    if (reply?.kind !== "failure") continue;
    if (reply.partial) wantsMore = true;
    else refused.push(identity.source);
    methods = reply.methods;
    if (!methods.includes("publickey")) break;
  }

  // `ssh` opens with this method. Few hosts allow it, so asking last saves all the others a round trip.
  const reply = await attempt.exchange.ask(request(attempt, "none"));
  if (reply.kind === "success") return "no credentials";
  throw refusal(attempt, refused, reply.kind === "failure" ? reply.methods : methods, wantsMore);
}

/** Gives nothing if the key would not sign. */
async function offerKey(attempt: Attempt, identity: Identity): Promise<AuthReply | undefined> {
  const { type, blob } = identity.publicKey;
  const algorithm = type === "ssh-rsa" ? rsaAlgorithm(attempt.exchange.signatureAlgorithms) : type;
  if (!identity.signsUnasked) {
    const reply = await attempt.exchange.ask(request(attempt, "publickey", false, algorithm, blob));
    if (reply.kind !== "acceptable") return reply;
  }

  const unsigned = request(attempt, "publickey", true, algorithm, blob);
  const data = Buffer.concat([encodeFields(attempt.transport.sessionId), unsigned]);
  let signature: Buffer;
  try {
    signature = await identity.sign(data, algorithm, attempt.queue);
  } catch (thrown) {
    attempt.notes.push(`Signing with ${identity.source} failed: ${systemReason(thrown)}.`);
    return undefined;
  }
  const reply = await attempt.exchange.ask(Buffer.concat([unsigned, encodeFields(signature)]));
  // A key that one host of a fleet takes is very likely to be taken by the next.
  if (reply.kind === "success") identity.signsUnasked = true;
  return reply;
}

/** Never `ssh-rsa`, which signs with SHA-1. */
function rsaAlgorithm(verifiable: readonly string[]): string {
  return verifiable.includes("rsa-sha2-512") ? "rsa-sha2-512" : "rsa-sha2-256";
}

function request({ settings }: Attempt, method: string, ...fields: Field[]): Buffer {
  return encodeMessage(Message.AuthRequest, settings.user, "ssh-connection", method, ...fields);
}

function refusal(attempt: Attempt, refused: string[], methods: readonly string[], wantsMore: boolean): AstuError {
  const login = `${attempt.settings.user}@${attempt.transport.peer}`;
  const offered = `${login} asks for: ${printable(methods.join(", "))}. astu logs in with keys only.`;
  let problem: string;
  let remedy: string;
  if (wantsMore) [problem, remedy] = ["the host wants more than a key", offered];
  else if (!methods.includes("publickey")) [problem, remedy] = ["the host does not accept keys", offered];
  else if (refused.length === 0) [problem, remedy] = ["no usable key", "Name a key with -i, or load one with ssh-add."];
  else {
    problem = "no key was accepted";
    remedy = `${login} refused ${refused.join(", ")}. Check the user (-l), the key (-i) and its authorized_keys.`;
  }
  const locked = attempt.notes.some((note) => note.includes("is encrypted")) ? " (an encrypted key was skipped)" : "";
  return new AstuError("SSH_AUTH_FAILED", `authentication failed: ${problem}${locked}`, {
    suggestion: [remedy, ...attempt.notes].join(" "),
  });
}
