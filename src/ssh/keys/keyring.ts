import { AstuError, systemReason } from "../../base/error.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import type { HostSettings } from "../config/ssh_config.ts";
import { Agent } from "./agent.ts";
import type { Identity } from "./identity.ts";
import { type KeyFile, readKeyFile } from "./key_file.ts";

/** The settings that choose a host's keys. */
export type KeySettings = Pick<
  HostSettings,
  "identityFiles" | "defaultIdentityFiles" | "identitiesOnly" | "agentSocket"
>;

/** A job's keys. Each file is read once, and only when a log-in gets as far as needing it. */
export class Keyring implements Disposable {
  readonly #files = new Map<string, KeyFile>();
  readonly #agents = new Map<string, Agent>();

  /** Throws unless the file can be used, or may turn out to be a key in the agent. */
  check(path: string, agentSocket: string | undefined): void {
    const file = this.#file(path);
    if (file.kind === "usable" || (file.kind === "locked" && file.publicKey && agentSocket)) return;
    if (file.kind === "unreadable") {
      const { code, message, suggestion, cause } = file.error;
      throw new AstuError(code, message.replace("a key file", `the key ${path}`), { suggestion, cause });
    }
    const problem = file.kind === "missing" ? "does not exist" : file.problem;
    throw new AstuError(file.kind === "missing" ? "CONFIG_NOT_FOUND" : "CONFIG_INVALID", `the key ${path} ${problem}`, {
      suggestion: file.kind === "locked"
        ? "Give -i a private key that has no passphrase, or start ssh-agent and load the key with ssh-add."
        : "Give -i an ed25519, ECDSA or RSA private key.",
      details: { file: path },
    });
  }

  /**
   * The keys to offer, each once: the named files, the agent's, then the default files. What had to be passed over is
   * added to `notes`, as sentences.
   */
  async *identities(settings: KeySettings, notes: string[]): AsyncGenerator<Identity> {
    const offered: Identity[] = [];
    const isNew = (identity: Identity): boolean =>
      !offered.some(({ publicKey }) => publicKey.blob.equals(identity.publicKey.blob)) && offered.push(identity) > 0;
    let listed: Promise<readonly Identity[]> | undefined;
    const inAgent = (): Promise<readonly Identity[]> => listed ??= this.#agentIdentities(settings.agentSocket, notes);

    for (const path of settings.identityFiles) {
      if (this.#file(path).kind === "missing") notes.push(`${path} does not exist.`);
      const identity = await this.#fromFile(path, inAgent, notes);
      if (identity && isNew(identity)) yield identity;
    }
    if (!settings.identitiesOnly) {
      for (const identity of await inAgent()) if (isNew(identity)) yield identity;
    }
    for (const path of settings.defaultIdentityFiles) {
      const identity = await this.#fromFile(path, inAgent, notes);
      if (identity && isNew(identity)) yield identity;
    }
  }

  [Symbol.dispose](): void {
    for (const agent of this.#agents.values()) agent[Symbol.dispose]();
  }

  async #fromFile(
    path: string,
    inAgent: () => Promise<readonly Identity[]>,
    notes: string[],
  ): Promise<Identity | undefined> {
    const file = this.#file(path);
    if (file.kind === "usable") return file.identity;
    if (file.kind === "invalid") notes.push(`${path} was skipped: it ${file.problem}.`);
    if (file.kind === "unreadable") notes.push(`${path} was skipped: ${file.error.message}. ${file.error.suggestion}`);
    if (file.kind !== "locked") return undefined;
    const held = (await inAgent()).find(({ publicKey }) => file.publicKey?.blob.equals(publicKey.blob));
    const privateFile = shellQuote(path.replace(/\.pub$/, ""));
    if (!held) notes.push(`${path} was skipped: it ${file.problem}. Load it into the agent: ssh-add ${privateFile}`);
    return held;
  }

  #file(path: string): KeyFile {
    let file = this.#files.get(path);
    if (!file) this.#files.set(path, file = readKeyFile(path));
    return file;
  }

  async #agentIdentities(socket: string | undefined, notes: string[]): Promise<readonly Identity[]> {
    if (socket === undefined) return [];
    let agent = this.#agents.get(socket);
    if (!agent) this.#agents.set(socket, agent = new Agent(socket));
    try {
      return await agent.identities();
    } catch (thrown) {
      notes.push(
        thrown instanceof Deno.errors.NotCapable
          ? `The agent was skipped: add --allow-net=unix:${socket}, and allow reading and writing that path.`
          : `The agent at ${socket} was skipped: ${systemReason(thrown)}.`,
      );
      return [];
    }
  }
}
