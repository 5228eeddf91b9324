import type { Buffer } from "node:buffer";
import type { PublicKey } from "./public_key.ts";

/** Awaits a turn in one of astu's queues, with the task's clocks stopped. */
export type Queue = <T>(turn: Promise<T>) => Promise<T>;

/** A key to log in with, from a file or from the agent. */
export interface Identity {
  readonly publicKey: PublicKey;
  /** Where it came from, for errors and the log. */
  readonly source: string;
  /** Whether to sign at once, which saves a round trip, rather than ask the host first if it would take the key. */
  signsUnasked: boolean;
  /** Set where signing may first ask for the passphrase of this file. */
  readonly encryptedFile?: string;
  /** The signature as SSH sends it, with its algorithm's name. */
  sign(data: Buffer, algorithm: string, queue: Queue): Buffer | Promise<Buffer>;
}
