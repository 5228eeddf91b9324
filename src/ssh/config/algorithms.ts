import { matchesList, matchesPattern } from "../../base/pattern.ts";

/** The algorithms of one kind that astu has, best first. */
export interface Catalogue {
  readonly defaults: readonly string[];
  /** Used only when ssh_config asks for them. */
  readonly onRequest: readonly string[];
}

/** What a line such as `Ciphers ^aes256-ctr` comes to. */
export interface AlgorithmList {
  readonly names: readonly string[];
  /** Whether the line chose the order, which astu may otherwise change. */
  readonly ordered: boolean;
}

/** What a connection may negotiate. */
export interface Algorithms {
  readonly keyExchanges: AlgorithmList;
  readonly hostKeys: AlgorithmList;
  readonly ciphers: AlgorithmList;
  readonly macs: AlgorithmList;
  /** What an authority may have signed a host's certificate with. */
  readonly caSignatures: AlgorithmList;
  /** The size of the smallest RSA key that a host may have. */
  readonly leastRsaBits: number;
}

const CURVES = ["ssh-ed25519", "ecdsa-sha2-nistp256", "ecdsa-sha2-nistp384", "ecdsa-sha2-nistp521"];
const HARDWARE = ["sk-ssh-ed25519@openssh.com", "sk-ecdsa-sha2-nistp256@openssh.com"];
const RSA = ["rsa-sha2-512", "rsa-sha2-256"];

function withCertificates(names: readonly string[]): string[] {
  return [...names.map((name) => `${name.replace("@openssh.com", "")}-cert-v01@openssh.com`), ...names];
}

// ecdh-sha2-nistp521 throws under Deno.
export const KEY_EXCHANGES: Catalogue = {
  defaults: [
    "mlkem768x25519-sha256",
    "curve25519-sha256",
    "curve25519-sha256@libssh.org",
    "ecdh-sha2-nistp256",
    "ecdh-sha2-nistp384",
    "diffie-hellman-group16-sha512",
    "diffie-hellman-group14-sha256",
    "diffie-hellman-group-exchange-sha256",
    "diffie-hellman-group18-sha512",
  ],
  onRequest: ["diffie-hellman-group14-sha1", "diffie-hellman-group-exchange-sha1"],
};

export const HOST_KEYS: Catalogue = {
  defaults: withCertificates([...CURVES, ...RSA]),
  onRequest: withCertificates(["ssh-rsa"]),
};

export const USER_KEYS: Catalogue = {
  defaults: withCertificates([...CURVES, ...HARDWARE, ...RSA]),
  onRequest: withCertificates(["ssh-rsa"]),
};

export const CA_SIGNATURES: Catalogue = { defaults: [...CURVES, ...HARDWARE, ...RSA], onRequest: ["ssh-rsa"] };

export const CIPHERS: Catalogue = {
  defaults: [
    "aes128-gcm@openssh.com",
    "aes256-gcm@openssh.com",
    "aes128-ctr",
    "aes192-ctr",
    "aes256-ctr",
    "chacha20-poly1305@openssh.com",
  ],
  onRequest: ["aes128-cbc", "aes256-cbc"],
};

export const MACS: Catalogue = {
  defaults: [
    "hmac-sha2-256-etm@openssh.com",
    "hmac-sha2-512-etm@openssh.com",
    "hmac-sha2-256",
    "hmac-sha2-512",
    "hmac-sha1-etm@openssh.com",
    "hmac-sha1",
  ],
  onRequest: ["hmac-sha1-96", "hmac-md5"],
};

/** The list of a host whose ssh_config names none. */
export function defaultList({ defaults }: Catalogue): AlgorithmList {
  return { names: defaults, ordered: false };
}

/** Reads a list with its `+`, `-` or `^`, as OpenSSH's `kex_assemble_names` does. Names that astu lacks drop out. */
export function assembleList(text: string, { defaults, onRequest }: Catalogue): AlgorithmList {
  const patterns = text.replace(/^[-+^]/, "").split(",");
  if (text[0] === "-") return { names: defaults.filter((name) => !matchesList(name, patterns)), ordered: false };
  const all = [...defaults, ...onRequest];
  const named = patterns.flatMap((pattern) => all.filter((name) => matchesPattern(name, pattern)));
  const names = text[0] === "+" ? [...defaults, ...named] : text[0] === "^" ? [...named, ...defaults] : named;
  return { names: [...new Set(names)], ordered: text[0] !== "+" };
}
