import { AstuError, systemReason } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { isCertificateType, parseCertificate, plainKey } from "../certificate.ts";
import { HOST_KEYS } from "../config/algorithms.ts";
import type { HostSettings, KnownHostsCommand } from "../config/host_settings.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";
import { readText } from "../read_text.ts";
import { appendLine } from "./append_line.ts";
import { certificateFlaw, isTooShort } from "./certificate_flaw.ts";
import { hashName } from "./hashed_name.ts";
import { runKnownHostsCommand } from "./known_hosts_command.ts";
import { KnownHostsIndex, type KnownKey } from "./known_hosts_index.ts";
import { changedKey, COMMAND_OUTPUT, revokedAuthority, revokedKey, unknownKey, weakKey } from "./refusals.ts";
import { RevokedKeys } from "./revoked_keys.ts";

/** What known_hosts says of a key that is not revoked. */
type Standing =
  | { readonly kind: "known" }
  | { readonly kind: "unknown"; readonly flaw?: string }
  | { readonly kind: "changed"; readonly refusal: AstuError };

const KNOWN: Standing = { kind: "known" };
const CERTIFICATE_TYPES = [...HOST_KEYS.defaults, ...HOST_KEYS.onRequest].filter(isCertificateType);

/** Decides whether a key is a host's, as `ssh` decides it. A file is read again only to add to it. */
export class HostTrust {
  readonly #log: Log;
  readonly #indexes = new Map<string, KnownHostsIndex>();
  readonly #printed = new WeakMap<KnownHostsCommand, KnownHostsIndex>();
  readonly #revoked = new RevokedKeys();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Runs the host's KnownHostsCommand. Its lines count in the calls that follow with these settings. */
  async consult(settings: HostSettings, key: PublicKey | undefined, signal: AbortSignal): Promise<void> {
    const command = settings.knownHostsCommand;
    if (!command) return;
    const text = await runKnownHostsCommand(command, namesOf(settings)[0], key, signal);
    this.#printed.set(command, new KnownHostsIndex(text, COMMAND_OUTPUT));
  }

  /**
   * The key types to ask the host for first. Where its lines are hashed this is a guess, until a refused `verify` has
   * scanned them.
   */
  preferredTypes(settings: HostSettings): string[] {
    if (settings.hostKeys === "off") return [];
    const names = namesOf(settings);
    const indexes = this.#indexesFor(settings, true);
    const certified = names.some((name) => indexes.some((index) => index.hasAuthority(name))) ? CERTIFICATE_TYPES : [];
    for (const name of names) {
      // Without a second try, a wrong guess would pass for a changed key.
      const lines = indexes.flatMap((index) => settings.hostKeys === "lenient" ? index.all(name) : index.indexed(name));
      const known = lines.filter(isHostKey);
      if (known.length > 0) return [...certified, ...known.map(({ type }) => type)];
    }
    return [...certified, ...indexes.flatMap((index) => [...index.hashedTypes])];
  }

  /** What known_hosts says of a key, whatever the policy. It throws if the key has changed or is revoked. */
  judge(settings: HostSettings, key: PublicKey): "known" | "unknown" {
    const standing = this.#standing(settings, key);
    if (standing.kind === "changed") throw standing.refusal;
    return standing.kind;
  }

  /**
   * Throws unless the policy lets the connection go on. The host must already have proved that it holds the key, since
   * a new one may be recorded. It never waits, so two tasks cannot record two keys for one name.
   *
   * Where a changed key is let through, `settings` loses its passwords and its forwarded agent. That is done in place,
   * so that no caller can go on with the wider ones.
   */
  verify(settings: HostSettings, key: PublicKey): void {
    const policy = settings.hostKeys;
    if (policy === "off") return this.#revoked.check(settings.revokedHostKeys, namesOf(settings)[0], key);
    const standing = this.#standing(settings, key);
    if (standing.kind === "known") return;
    if (standing.kind === "changed") {
      if (policy !== "lenient") throw standing.refusal;
      return this.#withholdSecrets(settings, standing.refusal);
    }
    if (policy === "strict") {
      throw unknownKey(namesOf(settings)[0], plainKey(key), trustCommand(settings), standing.flaw);
    }
    try {
      if (settings.userKnownHostsFiles.length > 0) this.record(settings, key);
    } catch (error) {
      if (policy !== "lenient" || !(error instanceof AstuError)) throw error;
      // Another run may just have recorded another key.
      if (this.#standing(settings, key).kind === "changed") this.#withholdSecrets(settings, error);
      else this.#log.write("warn", error.message);
    }
  }

  /** Adds a plain key to the first user file, unless it is known by now. It throws if another key is. */
  record(settings: HostSettings, shown: PublicKey): void {
    const [file] = settings.userKnownHostsFiles;
    if (file === undefined) {
      throw new AstuError("SSH_HOST_KEY", "cannot record a new host key: UserKnownHostsFile is none", {
        suggestion: "Name a file to keep it in with --known-hosts.",
      });
    }
    const [name] = namesOf(settings);
    const key = plainKey(shown);
    const line = `${settings.hashKnownHosts ? hashName(name) : name} ${key.type} ${key.blob.toString("base64")}`;
    try {
      if (/[\s,*?!]|^[#@|]/.test(name)) throw new Error("the name would be read as a pattern");
      appendLine(file, line, () => {
        this.#index(file).catchUp(readText(file, "known_hosts") ?? "");
        return this.judge(settings, key) === "unknown";
      });
    } catch (cause) {
      throw cannotRecord(file, cause);
    }
    // Not read back, because the file may be /dev/null.
    this.#index(file).remember(name, key.type, key.blob.toString("base64"));
    this.#log.write("info", `recorded the ${key.type} key ${fingerprint(key)} of ${name} in ${file}`);
  }

  #standing(settings: HostSettings, shown: PublicKey): Standing {
    const names = namesOf(settings);
    this.#revoked.check(settings.revokedHostKeys, names[0], shown);
    // `ssh` does not ask the command about the name without its port.
    const indexesOf = (name: string): KnownHostsIndex[] => this.#indexesFor(settings, name === names[0]);
    const certificate = isCertificateType(shown.type) ? parseCertificate(shown.blob) : undefined;
    const key = certificate?.key ?? shown;
    if (isTooShort(key, settings.algorithms)) throw weakKey(names[0], key, settings.algorithms.leastRsaBits);
    const linesOf = (name: string, { blob }: PublicKey): KnownKey[] => {
      const base64 = blob.toString("base64");
      return indexesOf(name).flatMap((index) => index.forKey(name, base64)).filter((entry) => entry.key === base64);
    };

    let flaw: string | undefined;
    for (const name of certificate ? names : []) {
      const revocation = linesOf(name, key).find(isRevocation);
      if (revocation) throw revokedKey(name, key, revocation);
      const ofAuthority = linesOf(name, certificate!.authority);
      const distrust = ofAuthority.find(isRevocation);
      if (distrust) throw revokedAuthority(name, key, distrust);
      if (!ofAuthority.some(({ marker }) => marker === "@cert-authority")) continue;
      flaw = certificateFlaw(certificate!, settings.hostKeyAlias ?? settings.hostName, settings.algorithms);
      if (!flaw) return KNOWN;
    }

    for (const name of names) {
      const lines = linesOf(name, key);
      const revocation = lines.find(isRevocation);
      if (revocation) throw revokedKey(name, key, revocation);
      if (lines.some(isHostKey)) return KNOWN;
      // Another key under the bare name may be that of the server on port 22.
      const others = name === names[0] ? indexesOf(name).flatMap((index) => index.all(name)).filter(isHostKey) : [];
      if (others.length > 0) return { kind: "changed", refusal: changedKey(name, key, others, trustCommand(settings)) };
    }
    return { kind: "unknown", flaw };
  }

  /** An impostor can reuse a password or an agent, but not a signature. */
  #withholdSecrets(settings: HostSettings, refusal: AstuError): void {
    this.#log.write("warn", `${refusal.message}, so it gets no password and no agent. ${refusal.suggestion}`);
    const authMethods = settings.authMethods.filter((method) => method === "publickey");
    Object.assign(settings, { authMethods, forwardAgent: undefined });
  }

  #indexesFor(settings: HostSettings, withCommand: boolean): KnownHostsIndex[] {
    const files = [...settings.userKnownHostsFiles, ...settings.globalKnownHostsFiles].map((file) => this.#index(file));
    const printed = withCommand && settings.knownHostsCommand && this.#printed.get(settings.knownHostsCommand);
    return printed ? [...files, printed] : files;
  }

  #index(file: string): KnownHostsIndex {
    let index = this.#indexes.get(file);
    if (!index) this.#indexes.set(file, index = new KnownHostsIndex(readText(file, "known_hosts") ?? "", file));
    return index;
  }
}

/** The name that a host is recorded under, then the one without its port, which `ssh` accepts too. */
function namesOf({ hostKeyAlias, hostName, port }: HostSettings): string[] {
  if (hostKeyAlias) return [hostKeyAlias];
  return port === 22 ? [hostName] : [`[${hostName}]:${port}`, hostName];
}

function trustCommand(settings: HostSettings): string {
  return `astu trust -T ${[targetOf(settings), ...settings.routeFlags].map(shellQuote).join(" ")}`;
}

function targetOf({ host, port }: HostSettings): string {
  return port === 22 ? host : `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

function isHostKey(entry: KnownKey): boolean {
  return entry.marker === undefined;
}

function isRevocation(entry: KnownKey): boolean {
  return entry.marker === "@revoked";
}

/** `ssh` only warns of this. But then every run is a first use, and a changed key is never noticed. */
function cannotRecord(file: string, cause: unknown): AstuError {
  if (cause instanceof AstuError) return cause;
  if (cause instanceof Deno.errors.NotCapable) {
    return new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow recording a new host key", {
      suggestion: `Add --allow-write=${file}.`,
      cause,
    });
  }
  return new AstuError("SSH_HOST_KEY", `cannot record a new host key: ${systemReason(cause)}`, {
    suggestion: `Check that ${file} is a writable file in UTF-8, or name another with --known-hosts.`,
    cause,
  });
}
