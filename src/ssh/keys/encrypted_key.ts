import type { Decrypt } from "./decrypt_openssh.ts";
import type { Identity, Queue } from "./identity.ts";
import type { Secrets } from "../../base/secrets.ts";
import { privateKeyIdentity } from "./private_key.ts";
import type { PublicKey } from "./public_key.ts";

/** A key file that needs its passphrase. It is decrypted once, however many tasks want it. */
export class EncryptedKey {
  readonly #path: string;
  readonly #decrypt: Decrypt;
  readonly #secrets: Secrets;
  /** By whether a question was allowed: a host under BatchMode must not decline for the rest. */
  readonly #tries = new Map<boolean, Promise<Identity | string>>();
  #opened?: Identity;

  constructor(path: string, decrypt: Decrypt, secrets: Secrets) {
    this.#path = path;
    this.#decrypt = decrypt;
    this.#secrets = secrets;
  }

  /** The key, or the reason why it stays locked. */
  async open(mayAsk: boolean, queue: Queue): Promise<Identity | string> {
    if (this.#opened) return this.#opened;
    if (!this.#tries.has(mayAsk)) this.#tries.set(mayAsk, this.#tryPassphrases(mayAsk));
    return await queue(this.#tries.get(mayAsk)!);
  }

  /** An identity that needs the passphrase only once a host has accepted `publicKey`. */
  deferred(publicKey: PublicKey, mayAsk: boolean): Identity {
    return {
      publicKey,
      source: this.#path,
      signsUnasked: false,
      encryptedFile: this.#path,
      sign: async (data, algorithm, queue) => {
        const key = await this.open(mayAsk, queue);
        if (typeof key === "string") throw new Error(key);
        if (!key.publicKey.blob.equals(publicKey.blob)) throw new Error("the .pub file beside it holds another key");
        return key.sign(data, algorithm, queue);
      },
    };
  }

  async #tryPassphrases(mayAsk: boolean): Promise<Identity | string> {
    for (let attempt = 0;; attempt++) {
      const passphrase = await this.#secrets.passphrase(this.#path, attempt, mayAsk);
      if (passphrase === undefined) return attempt > 0 ? "the passphrase was wrong" : "no passphrase was given";
      try {
        const key = await this.#decrypt(passphrase);
        if (key) return (this.#opened = privateKeyIdentity(key, this.#path)) ?? "SSH does not use its type of key";
      } catch {
        // The cause is dropped, because a parser's error may quote the key.
        return "it is damaged, or astu lacks its cipher, which ssh-keygen -p would replace";
      }
    }
  }
}
