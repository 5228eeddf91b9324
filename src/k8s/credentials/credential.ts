import { X509Certificate } from "node:crypto";
import { AstuError } from "../../base/error.ts";
import type { ClientCertificate } from "../kubeconfig/access.ts";

/** What one request presents. */
export interface Credential {
  readonly authorization?: string;
  readonly certificate?: ClientCertificate;
  /** When to get another, in milliseconds since 1970. */
  readonly staleAt: number;
}

export function bearer(token: string): string {
  if (/^[\x20-\x7e]+$/.test(token)) return `Bearer ${token}`;
  throw new AstuError(
    "CONFIG_INVALID",
    token ? "the token holds a character that no token has" : "the token is empty",
    {
      suggestion: "Copy it again, as one line.",
    },
  );
}

/** Why the API answered 401, which it never says itself. */
export function rejection({ authorization, certificate }: Credential): { message: string; since?: Date } {
  const now = new Date();
  const tokenEnd = authorization ? tokenExpiry(authorization) : undefined;
  if (tokenEnd && tokenEnd < now) return { message: "the token has expired", since: tokenEnd };
  const certificateEnd = certificate && certificateExpiry(certificate.cert);
  if (certificateEnd && certificateEnd < now) {
    return { message: "the client certificate has expired", since: certificateEnd };
  }
  if (authorization?.startsWith("Basic")) return { message: "the cluster rejected the password" };
  if (authorization) return { message: "the cluster rejected the token" };
  return { message: certificate ? "the cluster rejected the client certificate" : "the cluster needs credentials" };
}

function tokenExpiry(authorization: string): Date | undefined {
  try {
    const { exp } = JSON.parse(atob(authorization.split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
    return typeof exp === "number" ? new Date(exp * 1000) : undefined;
  } catch {
    // Only a JWT tells.
    return undefined;
  }
}

function certificateExpiry(pem: string): Date {
  return new Date(new X509Certificate(pem).validTo);
}
