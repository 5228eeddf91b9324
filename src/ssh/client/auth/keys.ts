import { Buffer } from "node:buffer";
import { AstuError, systemReason } from "../../../base/error.ts";
import { plainType } from "../../certificate.ts";
import type { Identity } from "../../keys/identity.ts";
import { certificateFault, certificateIn } from "../../keys/user_certificate.ts";
import { encodeFields } from "../../wire.ts";
import type { AuthAttempt } from "./attempt.ts";
import type { AuthReply } from "./exchange.ts";

/** Offers keys until one is accepted or the host wants another method. Returns whether any may be left. */
export async function tryKeys(attempt: AuthAttempt): Promise<boolean> {
  const { keys, refused, tried } = attempt;
  for await (const identity of keys.identities()) {
    const id = identity.publicKey.blob.toString("base64");
    if (tried.has(id)) continue;
    const markRefused = (): void => {
      refused.add(id);
      tried.set(id, identity.source);
      noteCertificate(attempt, identity);
    };
    if (refused.has(id)) {
      markRefused();
      continue;
    }
    let reply: AuthReply | undefined;
    try {
      reply = await offer(attempt, identity);
    } catch (thrown) {
      // OpenSSH refuses the last key that it allows by hanging up.
      if (thrown instanceof AstuError && thrown.code === "SSH_AUTH_FAILED") markRefused();
      throw thrown;
    }
    // The key was not judged: the host wants another method first, or takes no keys.
    if (reply?.kind === "failure" && !attempt.takes("publickey")) return true;
    if (reply?.kind === "failure") markRefused();
    else tried.set(id, undefined);
    if (reply?.kind !== "success" && reply?.kind !== "partial") continue;
    // The next host very likely takes it too. But a signature from hardware may cost a touch, so it is never wasted.
    identity.signsUnasked = !identity.publicKey.type.startsWith("sk-") && identity.encryptedFile === undefined;
    if (attempt.passed.length === 1) keys.favour(identity);
    return true;
  }
  return false;
}

/** Gives nothing if the key could not be used. */
async function offer(attempt: AuthAttempt, identity: Identity): Promise<AuthReply | undefined> {
  const { publicKey: { blob }, source, encryptedFile } = identity;
  const algorithm = chooseAlgorithm(attempt, identity);
  if (!algorithm) return undefined;
  if (!identity.signsUnasked) {
    const reply = await attempt.ask(attempt.request("publickey", false, algorithm, blob), source);
    if (reply.kind !== "continue") return reply;
  }

  const unsigned = attempt.request("publickey", true, algorithm, blob);
  const data = Buffer.concat([encodeFields(attempt.transport.sessionId), unsigned]);
  let signature: Buffer;
  try {
    signature = await identity.sign(data, plainType(algorithm), attempt.queue);
  } catch (thrown) {
    if (encryptedFile) attempt.keys.stayedLocked(encryptedFile, systemReason(thrown));
    else attempt.keys.notes.add(`Signing with ${source} failed: ${systemReason(thrown)}. Try --transport openssh.`);
    return undefined;
  }
  return await attempt.ask(Buffer.concat([unsigned, encodeFields(signature)]), source);
}

function chooseAlgorithm({ settings, exchange, keys }: AuthAttempt, identity: Identity): string | undefined {
  const { type } = identity.publicKey;
  const isRsa = plainType(type) === "ssh-rsa";
  const verifiable = exchange.signatureAlgorithms;
  // A host that lists nothing is likely too old for SHA-2, and if not, likelier to have the shorter hash.
  const rsa = verifiable.length === 0
    ? ["ssh-rsa", "rsa-sha2-256", "rsa-sha2-512"]
    : ["rsa-sha2-512", "rsa-sha2-256", "ssh-rsa"].filter((name) => verifiable.includes(name));
  const possible = isRsa ? rsa.map((name) => type.replace("ssh-rsa", name)) : [type];
  const chosen = possible.find((name) => settings.pubkeyAlgorithms.includes(name));
  if (chosen) return chosen;
  keys.notes.add(
    possible.length === 0
      ? `${identity.source} was skipped: the host takes no RSA keys.`
      : `${identity.source} was skipped: it needs --ssh-option PubkeyAcceptedAlgorithms=+${possible[0]}.`,
  );
}

/** A certificate is offered whatever its dates, as the host's clock decides. They explain a refusal afterwards. */
function noteCertificate(attempt: AuthAttempt, { publicKey, source }: Identity): void {
  const certificate = certificateIn(publicKey);
  const fault = certificate && certificateFault(certificate, attempt.settings.user);
  if (!fault) return;
  attempt.certificateExpired ||= fault.startsWith("expired");
  attempt.keys.notes.add(`Get a new certificate: ${source} ${fault}.`);
}
