import type { HostSettings } from "../config/ssh_config.ts";
import type { Identity, Queue } from "./identity.ts";
import type { Keyring } from "./keyring.ts";
import type { PublicKey } from "./public_key.ts";
import { certificateIn } from "./user_certificate.ts";

/** The settings that choose a host's keys. */
export type KeySettings = Pick<
  HostSettings,
  "identityFiles" | "defaultIdentityFiles" | "certificateFiles" | "identitiesOnly" | "agentSocket" | "batchMode"
>;

/** Finds the keys to offer to one host. Nothing is read, listed or asked for before its turn. */
export class KeySearch {
  /** What had to be passed over, as sentences. */
  readonly notes: Set<string> = new Set();
  /** Whether an encrypted key was left locked. */
  skippedEncrypted = false;
  readonly #keyring: Keyring;
  readonly #settings: KeySettings;
  readonly #queue: Queue;
  /** Hosts share a favourite only if their settings would lead to the same keys. */
  readonly #group: string;

  constructor(keyring: Keyring, settings: KeySettings, queue: Queue) {
    const { identityFiles, defaultIdentityFiles, certificateFiles, identitiesOnly, agentSocket, batchMode } = settings;
    this.#keyring = keyring;
    this.#settings = settings;
    this.#queue = queue;
    this.#group = [identityFiles, defaultIdentityFiles, certificateFiles, identitiesOnly, agentSocket, batchMode]
      .join("\n");
  }

  /** The keys in order. One may come twice, since a favourite jumps the queue as soon as any host accepts it. */
  async *identities(): AsyncGenerator<Identity> {
    const rest = this.#inOrder();
    for (let offered: Identity | undefined;;) {
      const favourite = this.#keyring.favourites.get(this.#group);
      if (favourite && favourite !== offered) yield offered = favourite;
      const { done, value } = await rest.next();
      if (done) return;
      yield value;
    }
  }

  favour(identity: Identity): void {
    this.#keyring.favourites.set(this.#group, identity);
  }

  /** Says why the file of an encrypted key did not open. */
  stayedLocked(path: string, reason: string): void {
    const file = this.#keyring.file(path);
    this.skippedEncrypted = true;
    if (file.kind === "locked") this.notes.add(`${path} is encrypted, and ${reason}. ${file.remedy}`);
  }

  async *#inOrder(): AsyncGenerator<Identity> {
    const { identityFiles, defaultIdentityFiles, certificateFiles, identitiesOnly } = this.#settings;
    for (const path of [...certificateFiles, ...identityFiles]) {
      if (this.#keyring.file(path).kind === "missing") this.notes.add(`${path} does not exist.`);
    }
    const files = [...identityFiles, ...defaultIdentityFiles];
    for (const path of certificateFiles) yield* this.#certified(path, files, false);
    for (const path of identityFiles) yield* this.#fromFile(path);
    if (!identitiesOnly) yield* await this.#inAgent();
    for (const path of defaultIdentityFiles) yield* this.#fromFile(path);

    // These go last, so that nobody is asked for a passphrase where another key would do.
    for (const path of certificateFiles) yield* this.#certified(path, files, true);
    for (const path of files) {
      const identity = await this.#encrypted(path);
      if (!identity) continue;
      yield identity;
      if (certificateFiles.length === 0) yield* this.#certified(`${path}-cert.pub`, [path], true);
    }
  }

  /** A file's key if it can sign without a passphrase, then the certificate beside it, as in `ssh`. */
  async *#fromFile(path: string): AsyncGenerator<Identity> {
    const file = this.#keyring.file(path);
    if (file.kind === "usable") yield file.identity;
    else if (file.kind === "locked") {
      const held = file.publicKey && await this.#held(file.publicKey);
      if (held) yield held;
      else if (!file.decrypt) this.notes.add(`${path} was skipped: it ${file.problem}. ${file.remedy}`);
    } else this.#noteFault(path);
    if (file.kind !== "missing" && this.#settings.certificateFiles.length === 0) {
      yield* this.#certified(`${path.replace(/\.pub$/, "")}-cert.pub`, [path], false);
    }
  }

  /** The certificate at `path`, if one of `keyFiles` or the agent has its key. */
  async *#certified(path: string, keyFiles: readonly string[], mayDecrypt: boolean): AsyncGenerator<Identity> {
    const file = this.#keyring.file(path);
    if (file.kind !== "usable" && file.kind !== "locked") return this.#noteFault(path);
    const publicKey = file.kind === "locked" ? file.publicKey : undefined;
    const certified = publicKey && certificateIn(publicKey)?.key;
    if (!certified) return void this.notes.add(`${path} was skipped: it is not a certificate.`);

    const signer = await this.#signerFor(certified, keyFiles, mayDecrypt) ?? await this.#held(publicKey);
    if (signer) yield { ...signer, publicKey, source: path, signsUnasked: false };
    else if (mayDecrypt) this.notes.add(`${path} was skipped: its private key was not found. Name that with -i.`);
  }

  async #signerFor(key: PublicKey, keyFiles: readonly string[], mayDecrypt: boolean): Promise<Identity | undefined> {
    for (const path of keyFiles) {
      const file = this.#keyring.file(path);
      const identity = file.kind === "usable" ? file.identity : mayDecrypt ? await this.#encrypted(path) : undefined;
      if (identity?.publicKey.blob.equals(key.blob)) return identity;
    }
    return await this.#held(key);
  }

  async #encrypted(path: string): Promise<Identity | undefined> {
    const [file, key] = [this.#keyring.file(path), this.#keyring.encrypted(path)];
    if (!key || file.kind !== "locked") return undefined;
    const mayAsk = !this.#settings.batchMode;
    if (file.publicKey) return key.deferred(file.publicKey, mayAsk);
    const opened = await key.open(mayAsk, this.#queue);
    return typeof opened === "string" ? void this.stayedLocked(path, opened) : opened;
  }

  async #held(key: PublicKey): Promise<Identity | undefined> {
    return (await this.#inAgent()).find(({ publicKey }) => publicKey.blob.equals(key.blob));
  }

  #inAgent(): Promise<readonly Identity[]> {
    return this.#keyring.inAgent(this.#settings.agentSocket, this.notes);
  }

  #noteFault(path: string): void {
    const file = this.#keyring.file(path);
    if (file.kind === "invalid") this.notes.add(`${path} was skipped: it ${file.problem}.`);
    if (file.kind !== "unreadable") return;
    this.notes.add(`${path} was skipped: ${file.error.message}. ${file.error.suggestion}`);
  }
}
