import { AstuError, systemReason } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import type { HostSettings } from "../config/ssh_config.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";
import { readText } from "../read_text.ts";
import { appendLine } from "./append_line.ts";
import { hashName } from "./hashed_name.ts";
import { KnownHostsIndex, type KnownKey } from "./known_hosts_index.ts";
import { changedKey, revokedKey, unknownKey } from "./refusals.ts";

/** The settings that bear on a host's key. */
export type TrustSettings = Pick<
  HostSettings,
  "hostName" | "port" | "hostKeyAlias" | "hostKeys" | "userKnownHostsFiles" | "globalKnownHostsFiles" | "hashKnownHosts"
>;

/** Decides whether a key is a host's, as `ssh` decides it. Each file is read once. */
export class HostTrust {
  readonly #log: Log;
  readonly #indexes = new Map<string, KnownHostsIndex>();

  constructor(log: Log) {
    this.#log = log;
  }

  /**
   * The key types to ask the host for first. Where its lines are hashed this is a guess, until a refused `verify` has
   * scanned them.
   */
  preferredTypes(settings: TrustSettings): string[] {
    if (settings.hostKeys === "off") return [];
    const indexes = this.#indexesFor(settings);
    const name = knownHostsName(settings);
    const known = indexes.flatMap((index) => index.indexed(name)).filter(isHostKey);
    return known.length > 0 ? known.map(({ type }) => type) : indexes.flatMap((index) => [...index.hashedTypes]);
  }

  /**
   * Throws unless the key is to be trusted. The host must already have proved that it holds the key, since a new one
   * may be recorded. It never waits, so two tasks cannot record two keys for one name.
   */
  verify(settings: TrustSettings, key: PublicKey): void {
    if (settings.hostKeys === "off") return;
    const indexes = this.#indexesFor(settings);
    const name = knownHostsName(settings);
    const base64 = key.blob.toString("base64");
    const vouchesFor = (name: string): boolean => {
      const entries = indexes.flatMap((index) => index.forKey(name, base64)).filter((entry) => entry.key === base64);
      const revocation = entries.find(({ marker }) => marker === "@revoked");
      if (revocation) throw revokedKey(name, key, revocation);
      return entries.some(isHostKey);
    };

    if (vouchesFor(name)) return;
    const others = indexes.flatMap((index) => index.all(name)).filter(isHostKey);
    if (others.length > 0) throw changedKey(name, key, others);
    // Like `ssh`, accept on any port a key that was recorded without one.
    if (!settings.hostKeyAlias && name !== settings.hostName && vouchesFor(settings.hostName)) return;
    const file = settings.userKnownHostsFiles.at(0);
    if (settings.hostKeys === "strict") throw unknownKey(name, key, file);
    if (file === undefined) return;
    record(file, `${settings.hashKnownHosts ? hashName(name) : name} ${key.type} ${base64}`, name);
    this.#index(file).add(name, { type: key.type, key: base64, file });
    this.#log.write("info", `recorded the ${key.type} key ${fingerprint(key)} of ${name} in ${file}`);
  }

  #indexesFor(settings: TrustSettings): KnownHostsIndex[] {
    return [...settings.userKnownHostsFiles, ...settings.globalKnownHostsFiles].map((file) => this.#index(file));
  }

  #index(file: string): KnownHostsIndex {
    let index = this.#indexes.get(file);
    if (!index) this.#indexes.set(file, index = new KnownHostsIndex(readText(file, "known_hosts") ?? "", file));
    return index;
  }
}

function knownHostsName({ hostKeyAlias, hostName, port }: TrustSettings): string {
  return hostKeyAlias ?? (port === 22 ? hostName : `[${hostName}]:${port}`);
}

function isHostKey(entry: KnownKey): boolean {
  return entry.marker === undefined;
}

/** `ssh` only warns when this fails. But then every run is a first use, and a changed key is never noticed. */
function record(file: string, line: string, name: string): void {
  try {
    if (/[\s,*?!]|^[#@|]/.test(name)) throw new Error("the name would be read as a pattern");
    appendLine(file, line);
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow recording a new host key", {
        suggestion: `Add --allow-write=${file}.`,
        cause,
      });
    }
    throw new AstuError("SSH_HOST_KEY", `cannot record a new host key: ${systemReason(cause)}`, {
      suggestion: `Check that ${file} is a writable file in UTF-8, or name another with --known-hosts.`,
      cause,
    });
  }
}
