import { type Algorithms, CA_SIGNATURES, CIPHERS, defaultList, HOST_KEYS, KEY_EXCHANGES, MACS } from "./algorithms.ts";
import type { AuthMethod } from "./host_settings.ts";
import type { Values } from "./values.ts";

const AUTH_METHODS: readonly AuthMethod[] = ["publickey", "keyboard-interactive", "password"];
const LEAST_RSA_BITS = 1024;

/** The algorithms of a host whose ssh_config names none. */
const DEFAULT_ALGORITHMS: Algorithms = {
  keyExchanges: defaultList(KEY_EXCHANGES),
  hostKeys: defaultList(HOST_KEYS),
  ciphers: defaultList(CIPHERS),
  macs: defaultList(MACS),
  caSignatures: defaultList(CA_SIGNATURES),
  leastRsaBits: LEAST_RSA_BITS,
};

/** What a host may be offered in a key exchange. Hosts that take a list from one line share its object. */
export function algorithmsOf(values: Values): Algorithms {
  return {
    keyExchanges: values.keyExchanges ?? DEFAULT_ALGORITHMS.keyExchanges,
    hostKeys: values.hostKeyAlgorithms ?? DEFAULT_ALGORITHMS.hostKeys,
    ciphers: values.ciphers ?? DEFAULT_ALGORITHMS.ciphers,
    macs: values.macs ?? DEFAULT_ALGORITHMS.macs,
    caSignatures: values.caSignatures ?? DEFAULT_ALGORITHMS.caSignatures,
    leastRsaBits: Math.max(values.leastRsaBits ?? 0, LEAST_RSA_BITS),
  };
}

/** The ways to log in that ssh_config allows and astu has. */
export function authMethodsOf(values: Values): AuthMethod[] {
  return [...new Set(values.preferredAuthentications ?? AUTH_METHODS)]
    .filter((name): name is AuthMethod => AUTH_METHODS.includes(name as AuthMethod))
    .filter((method) => values[method] !== false);
}
