import { isCertificateType, parseCertificate, plainType } from "../certificate.ts";
import type { KeyExchange } from "./ssh2_internals.ts";

/** Lets an exchange take a certificate for a host key. ssh2 must hash all of it, but verify with its plain key. */
export function acceptHostCertificate(exchange: KeyExchange): void {
  const { negotiated } = exchange;
  const algorithm = negotiated.serverHostKey;
  if (!isCertificateType(algorithm)) return;
  // ssh2 compares this with the type that the certificate starts with.
  negotiated.serverHostKey = algorithm.replace(/^rsa-sha2-\d+/, "ssh-rsa");
  const getPublicKey = exchange.getPublicKey.bind(exchange);
  // The one call that ssh2 makes between hashing the host's key and parsing it.
  exchange.getPublicKey = () => {
    if (exchange._hostKey) {
      exchange._hostKey = parseCertificate(exchange._hostKey).key.blob;
      negotiated.serverHostKey = plainType(algorithm);
    }
    return getPublicKey();
  };
}
