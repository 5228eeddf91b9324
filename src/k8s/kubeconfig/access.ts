/** All that it takes to reach one cluster as one user. It holds secrets, so it is never logged or stored. */
export interface ClusterAccess {
  readonly cluster: string;
  /** Empty where there is none. */
  readonly user: string;
  /** A URL, with its path prefix and no slash at the end. */
  readonly server: string;
  /** PEM. Without it, the system's authorities are trusted. */
  readonly ca?: string;
  readonly trustStore?: TrustStore;
  readonly serverName?: string;
  readonly insecure?: boolean;
  readonly proxy?: URL;
  readonly login: ClusterLogin;
  /** Headers that every request carries. */
  readonly impersonation?: Readonly<Record<string, string[]>>;
}

/** What `SSL_CERT_FILE` and `SSL_CERT_DIR` put in place of the system's own file and folders. */
export interface TrustStore {
  readonly file?: string;
  readonly folders?: string;
}

export interface ClientCertificate {
  readonly cert: string;
  readonly key: string;
}

/** What proves who the user is. With a plugin there is nothing else. */
export interface ClusterLogin {
  readonly certificate?: ClientCertificate;
  readonly token?: string;
  /** It is read again as it rotates, and wins over `token`. */
  readonly tokenFile?: string;
  /** `user:password`. */
  readonly basic?: string;
  readonly plugin?: CredentialPlugin;
}

/** A program that prints an ExecCredential. */
export interface CredentialPlugin {
  readonly apiVersion: string;
  readonly command: string;
  readonly args: readonly string[];
  /** Its whole environment. */
  readonly env: Readonly<Record<string, string>>;
  readonly installHint?: string;
}
