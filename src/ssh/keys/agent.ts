import { Buffer } from "node:buffer";
import { startTimer } from "../../base/time/timer.ts";
import { encodeFields, encodeMessage, WireReader } from "../wire.ts";
import type { Identity, Queue } from "./identity.ts";
import { fingerprint, toPublicKey } from "./public_key.ts";
import { certificateIn } from "./user_certificate.ts";

const LIST_REQUEST = 11;
const LIST_ANSWER = 12;
const SIGN_REQUEST = 13;
const SIGN_ANSWER = 14;
const SIGN_FLAGS: Readonly<Record<string, number>> = { "rsa-sha2-256": 2, "rsa-sha2-512": 4 };
const LONGEST_ANSWER = 256 * 1024;
const LIST_PATIENCE_MS = 3_000;
/** A signature may wait for a person to confirm it or to touch a token. */
const SIGN_PATIENCE_MS = 60_000;

/**
 * The SSH agent, over one connection for all tasks: it drops connections when hundreds come at once. Requests take
 * turns, since older agents stall on a second request in the same read.
 */
export class Agent implements Disposable {
  readonly #path: string;
  #socket?: Deno.UnixConn;
  #identities?: Promise<readonly Identity[]>;
  #lastTurn: Promise<unknown> = Promise.resolve();
  /** Once set, every request fails at once, so that a stuck agent is waited for only once. */
  #failure?: unknown;

  constructor(path: string) {
    this.#path = path;
  }

  /** Asked for once. */
  identities(): Promise<readonly Identity[]> {
    return this.#identities ??= this.#list();
  }

  [Symbol.dispose](): void {
    this.#fail(new Error("the job has ended"));
  }

  async #list(): Promise<Identity[]> {
    const answer = await this.#request(encodeMessage(LIST_REQUEST), LIST_ANSWER, LIST_PATIENCE_MS, (turn) => turn);
    const identities: Identity[] = [];
    for (let left = answer.uint32(); left > 0; left--) {
      const [publicKey, _comment] = [toPublicKey(answer.bytes()), answer.bytes()];
      const certified = certificateIn(publicKey)?.key;
      identities.push({
        publicKey,
        source: `the agent's ${certified ? "certificate for" : "key"} ${fingerprint(certified ?? publicKey)}`,
        signsUnasked: false,
        sign: async (data, algorithm, queue) => {
          const request = encodeMessage(SIGN_REQUEST, publicKey.blob, data, SIGN_FLAGS[algorithm] ?? 0);
          return (await this.#request(request, SIGN_ANSWER, SIGN_PATIENCE_MS, queue)).bytes();
        },
      });
    }
    return identities;
  }

  async #request(request: Buffer, expected: number, patienceMs: number, queue: Queue): Promise<WireReader> {
    const turn = this.#lastTurn;
    const done = Promise.withResolvers<void>();
    this.#lastTurn = turn.then(() => done.promise);
    try {
      await queue(turn);
      // The agent may be waiting for a person, so this too counts toward no timeout but its own.
      const answer = await queue(this.#exchange(request, patienceMs));
      if (answer[0] !== expected) throw new Error("it refused the request");
      return new WireReader(answer, 1);
    } finally {
      done.resolve();
    }
  }

  async #exchange(request: Buffer, patienceMs: number): Promise<Buffer> {
    if (this.#failure) throw this.#failure;
    const cancelTimer = startTimer(patienceMs, () => this.#fail(new Error("it does not answer")));
    try {
      const socket = this.#socket ??= await Deno.connect({ transport: "unix", path: this.#path });
      if (this.#failure) throw this.#failure;
      const framed = encodeFields(request);
      for (let sent = 0; sent < framed.length;) sent += await socket.write(framed.subarray(sent));
      const length = (await readExactly(socket, 4)).readUInt32BE();
      if (length > LONGEST_ANSWER) throw new Error("its answer is too long");
      return await readExactly(socket, length);
    } catch (thrown) {
      this.#fail(thrown);
      throw this.#failure;
    } finally {
      cancelTimer();
    }
  }

  #fail(reason: unknown): void {
    this.#failure ??= reason;
    this.#socket?.close();
    this.#socket = undefined;
  }
}

async function readExactly(socket: Deno.UnixConn, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  for (let filled = 0; filled < length;) {
    const count = await socket.read(bytes.subarray(filled));
    if (count === null) throw new Error("it closed the connection");
    filled += count;
  }
  return bytes;
}
