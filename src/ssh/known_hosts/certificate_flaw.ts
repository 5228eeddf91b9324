import type { Certificate } from "../certificate.ts";
import type { Algorithms } from "../config/algorithms.ts";
import type { PublicKey } from "../keys/public_key.ts";
import { matchesPattern } from "../../base/pattern.ts";
import { magnitude, WireReader } from "../wire.ts";

/** Why a certificate from a trusted authority does not vouch for a host, worded to follow "its certificate". */
export function certificateFlaw(certificate: Certificate, host: string, algorithms: Algorithms): string | undefined {
  const { principals, signatureAlgorithm } = certificate;
  const now = Date.now() / 1000;
  if (!algorithms.caSignatures.names.includes(signatureAlgorithm)) {
    return "has a signature outside CASignatureAlgorithms";
  }
  if (isTooShort(certificate.authority, algorithms)) return "is signed with too short a key";
  if (!certificate.isSigned()) return "has a false signature";
  if (certificate.kind !== "host") return "is a user's";
  if (now < certificate.validAfter) return "is not valid yet";
  if (now >= certificate.validBefore) return "has expired";
  if (principals.length === 0) return "names no host";
  if (!principals.some((principal) => matchesPattern(host, principal))) return "is for other names";
  // None is defined for hosts, so any is one that we do not understand.
  if (certificate.criticalOptions.length > 0) return "has a critical option";
}

/** Whether a key is an RSA key below RequiredRSASize. */
export function isTooShort({ type, blob }: PublicKey, { leastRsaBits }: Algorithms): boolean {
  if (type !== "ssh-rsa") return false;
  const fields = new WireReader(blob);
  const [_type, _exponent, modulus] = [fields.text(), fields.bytes(), magnitude(fields.bytes())];
  return 8 * modulus.length - (Math.clz32(modulus[0]) - 24) < leastRsaBits;
}
