import { checkOptions } from "../../base/check_options.ts";
import { AstuError } from "../../base/error.ts";
import { localUser } from "../../base/local_user.ts";
import type { Destination } from "../client/connect/destination.ts";
import { type Catalogue, CIPHERS, HOST_KEYS, KEY_EXCHANGES, MACS } from "../config/algorithms.ts";
import { parseJump } from "../config/jump.ts";
import { loadSshConfig, type SshConfig } from "../config/load.ts";
import { ALGORITHM_RULES, CONNECT_RULES, REKEY_RULES } from "./option_rules.ts";
import type { ConnectOptions, PreferredAlgorithms } from "./options.ts";

const LISTS: Readonly<Record<keyof PreferredAlgorithms, readonly [keyword: string, Catalogue]>> = {
  kex: ["KexAlgorithms", KEY_EXCHANGES],
  hostKey: ["HostKeyAlgorithms", HOST_KEYS],
  cipher: ["Ciphers", CIPHERS],
  mac: ["MACs", MACS],
};

/** Reads `[user@]host[:port]`, and the options that say the same. */
export function destinationFromOptions(target: string, { user, port }: ConnectOptions): Destination {
  const bracketed = String(target).replace(/(?<=^|@)([\da-f]*:[\da-f]*:[^@\]]*)$/i, "[$1]");
  const [hop, ...more] = typeof target === "string" && parseJump(bracketed) || [];
  if (!hop || more.length > 0) {
    throw new AstuError("TARGET_INVALID", `${JSON.stringify(target)} is not one host`, {
      suggestion: "Write it as [user@]host[:port], with an IPv6 address in brackets.",
    });
  }
  if (port !== undefined && !(Number.isInteger(port) && port >= 1 && port <= 65535)) {
    throw misuse(`${port} is not a port`, "A port is a number from 1 to 65535.");
  }
  if (user === "") throw misuse("the user is empty", "Name one, or leave the option out.");
  for (const [name, written, given] of [["user", hop.user, user], ["port", hop.port, port]]) {
    if (written === undefined || given === undefined || written === given) continue;
    throw misuse(`the target names the ${name} ${written}, and the options name ${given}`, "Give only one of them.");
  }
  return { host: hop.host, user: hop.user ?? user, port: hop.port ?? port };
}

/** Checks the options, and reads ssh_config as the command would with the same flags. */
export function configOf(options: ConnectOptions): SshConfig {
  checkValues(options);
  const env = Deno.env.toObject();
  const home = env.HOME ?? "/";
  const text = (key: string | Uint8Array): string => typeof key === "string" ? key : new TextDecoder().decode(key);
  return loadSshConfig({
    env,
    home,
    localUser: localUser(env),
    sshFolder: options.sshFolder === undefined ? undefined : existingFolder(options.sshFolder, home),
    file: options.configFile,
    options: [
      ...algorithmLines(options.algorithms ?? {}),
      ...options.prompt ? [] : ["BatchMode=yes"],
      ...options.sshOptions ?? [],
    ],
    jump: options.jump,
    identityFiles: options.identityFiles,
    keysInMemory: new Map(options.keys?.map((key, index) => [`keys[${index}]`, text(key)])),
    knownHostsFile: options.knownHostsFile,
    hostKeys: options.hostKeys,
    connectTimeoutMs: options.connectTimeoutMs,
    rekeyLimit: options.rekey,
  });
}

function checkValues(options: ConnectOptions): void {
  checkOptions(options, CONNECT_RULES);
  checkOptions(options.algorithms ?? {}, ALGORITHM_RULES);
  checkOptions(options.rekey ?? {}, REKEY_RULES);
  const { connectTimeoutMs, negotiationTimeoutMs, idleTimeoutMs, rekey, hostKeys } = options;
  for (const [name, value] of Object.entries({ connectTimeoutMs, negotiationTimeoutMs, idleTimeoutMs })) {
    if (value === undefined || (typeof value === "number" && value >= 0)) continue;
    throw misuse(`${name} cannot be ${value}`, "Give a number of milliseconds, or 0 for no limit.");
  }
  for (const [name, value] of Object.entries(rekey ?? {})) {
    if (value === undefined || (typeof value === "number" && value > 0)) continue;
    throw misuse(`rekey.${name} cannot be ${value}`, "Give a number above 0, or Infinity for no limit.");
  }
  if (hostKeys !== undefined && !["strict", "accept-new", "off"].includes(hostKeys)) {
    throw misuse(`hostKeys cannot be "${hostKeys}"`, 'Use "strict", "accept-new" or "off".');
  }
  for (const [one, other] of [["hostKeys", "verifyHostKey"], ["socket", "jump"]] as const) {
    if (options[one] === undefined || options[other] === undefined) continue;
    throw misuse(`${one} and ${other} cannot be used together`, "Give only one of them.");
  }
}

function algorithmLines(algorithms: PreferredAlgorithms): string[] {
  return Object.entries(LISTS).flatMap(([kind, [keyword, { defaults, onRequest }]]) => {
    const names = algorithms[kind as keyof PreferredAlgorithms];
    if (!names) return [];
    const all = [...defaults, ...onRequest];
    const unknown = names.find((name) => !all.includes(name));
    if (names.length > 0 && unknown === undefined) return `${keyword}=${names.join()}`;
    const problem = unknown === undefined ? "is empty" : `names "${unknown}", which astu lacks`;
    throw misuse(`algorithms.${kind} ${problem}`, `Choose among: ${all.join(", ")}.`);
  });
}

/** A misspelt folder would pass for an empty one, and a name would then lead to another host. */
function existingFolder(path: string, home: string): string {
  try {
    const folder = Deno.realPathSync(path.startsWith("~/") ? home + path.slice(1) : path);
    if (Deno.statSync(folder).isDirectory) return folder;
  } catch (thrown) {
    if (!(thrown instanceof Deno.errors.NotFound)) throw thrown;
  }
  throw new AstuError("CONFIG_NOT_FOUND", `${path} is not a folder`, { suggestion: "Check the sshFolder option." });
}

function misuse(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}
