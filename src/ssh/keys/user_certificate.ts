import { type Certificate, isCertificateType, parseCertificate } from "../certificate.ts";
import type { PublicKey } from "./public_key.ts";

/** The certificate in what a file or the agent calls a public key, if that is one and can be read. */
export function certificateIn({ type, blob }: PublicKey): Certificate | undefined {
  if (!isCertificateType(type)) return undefined;
  try {
    return parseCertificate(blob);
  } catch {
    return undefined;
  }
}

/** Why a host would refuse a certificate, as far as that can be seen from here. It continues a sentence. */
export function certificateFault(certificate: Certificate, user: string): string | undefined {
  const { validAfter, validBefore, principals } = certificate;
  const now = Date.now() / 1000;
  const time = (seconds: number): string => new Date(Math.min(seconds * 1000, 8e15)).toISOString().replace(".000", "");
  if (now >= validBefore) return `expired at ${time(validBefore)}`;
  if (now < validAfter) return `is not valid until ${time(validAfter)}`;
  if (principals.length > 0 && !principals.includes(user)) return `does not name ${user} among its principals`;
}
