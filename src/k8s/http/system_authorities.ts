import { X509Certificate } from "node:crypto";
import { join } from "node:path";
import tls from "node:tls";
import type { TrustStore } from "../kubeconfig/access.ts";
import { pemBlocks } from "../kubeconfig/pem.ts";

/** Where Go, and so kubectl, looks on Debian, Red Hat, SUSE, Alpine and their kin. */
const BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/cert.pem",
];
const FOLDERS = ["/etc/ssl/certs", "/etc/pki/tls/certs"];

/** The authorities that the system trusts, as PEM, and Deno's own, which serve in an image that has none. */
export function systemAuthorities({ file, folders }: TrustStore = {}): string[] {
  const inFolders = (folders?.split(":") ?? FOLDERS).flatMap((folder) =>
    orNone(() => Array.from(Deno.readDirSync(folder), ({ name }) => join(folder, name)))
  );
  const files = [...file ? [file] : BUNDLES, ...inFolders].flatMap((path) =>
    orNone(() => Deno.statSync(path).isFile ? [pemBlocks(Deno.readTextFileSync(path), "CERTIFICATE")] : [])
  );
  const keychain = Deno.build.os === "darwin" ? orNone(() => tls.getCACertificates("system")) : [];
  // One damaged certificate would make Deno refuse the whole list.
  const each = [...new Set(files.flatMap((text) => text.split(/(?=-----BEGIN)/)))]
    .flatMap((pem) => orNone(() => [new X509Certificate(pem).toString()]));
  return [...new Set([...each, ...keychain, ...tls.getCACertificates("default")])];
}

/** As in Go, what is missing or cannot be read adds no authority. */
function orNone(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}
