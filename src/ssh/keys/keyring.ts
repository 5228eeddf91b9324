import { AstuError, systemReason } from "../../base/error.ts";
import { NO_SECRETS, type Secrets } from "../../base/secrets.ts";
import { Agent } from "./agent.ts";
import { EncryptedKey } from "./encrypted_key.ts";
import type { Identity } from "./identity.ts";
import { type KeyFile, keyFromText, readKeyFile } from "./key_file.ts";
import { PasswordGuard } from "../../base/password_guard.ts";

/** What a job logs in with. Each file is read once, and only when a log-in gets as far as needing it. */
export class Keyring implements Disposable {
  readonly secrets: Secrets;
  readonly passwords: PasswordGuard;
  /** The key that a host last accepted, for each set of key settings. */
  readonly favourites: Map<string, Identity> = new Map();
  readonly #files = new Map<string, KeyFile>();
  readonly #encrypted = new Map<string, EncryptedKey>();
  readonly #agents = new Map<string, Agent>();

  constructor(
    secrets: Secrets = NO_SECRETS,
    keysInMemory: ReadonlyMap<string, string> = new Map(),
    passwords: PasswordGuard = new PasswordGuard(),
  ) {
    this.passwords = passwords;
    this.secrets = secrets;
    for (const [name, text] of keysInMemory) {
      this.#files.set(name, keyFromText(text, name)).set(`${name}-cert.pub`, { kind: "missing" });
    }
  }

  /** Throws unless the file can be used, or may turn out to be a key in the agent. */
  check(path: string, agentSocket: string | undefined): void {
    const file = this.file(path);
    if (file.kind === "usable" || (file.kind === "locked" && (file.decrypt || (file.publicKey && agentSocket)))) return;
    if (file.kind === "unreadable") {
      const { code, message, suggestion, cause } = file.error;
      throw new AstuError(code, message.replace("a key file", `the key ${path}`), { suggestion, cause });
    }
    const problem = file.kind === "missing" ? "does not exist" : file.problem;
    throw new AstuError(file.kind === "missing" ? "CONFIG_NOT_FOUND" : "CONFIG_INVALID", `the key ${path} ${problem}`, {
      suggestion: file.kind === "locked" ? file.remedy : "Give -i an ed25519, ECDSA or RSA private key.",
      details: { file: path },
    });
  }

  file(path: string): KeyFile {
    let file = this.#files.get(path);
    if (!file) this.#files.set(path, file = readKeyFile(path));
    return file;
  }

  /** Nothing, unless a passphrase can open the file. */
  encrypted(path: string): EncryptedKey | undefined {
    const file = this.file(path);
    if (file.kind !== "locked" || !file.decrypt) return undefined;
    if (!this.#encrypted.has(path)) this.#encrypted.set(path, new EncryptedKey(path, file.decrypt, this.secrets));
    return this.#encrypted.get(path);
  }

  /** If the agent cannot be used, a sentence in `notes` says why. */
  async inAgent(socket: string | undefined, notes: Set<string>): Promise<readonly Identity[]> {
    if (socket === undefined) return [];
    let agent = this.#agents.get(socket);
    if (!agent) this.#agents.set(socket, agent = new Agent(socket));
    try {
      return await agent.identities();
    } catch (thrown) {
      notes.add(
        thrown instanceof Deno.errors.NotCapable
          ? `The agent was skipped: add --allow-net=unix:${socket}, and allow reading and writing that path.`
          : `The agent at ${socket} was skipped: ${systemReason(thrown)}.`,
      );
      return [];
    }
  }

  [Symbol.dispose](): void {
    for (const agent of this.#agents.values()) agent[Symbol.dispose]();
  }
}
