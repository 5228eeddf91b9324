import { abortable } from "../../base/time/abortable.ts";
import type { SshClient } from "../../ssh/library/client.ts";
import type { Sftp } from "../../ssh/sftp/sftp.ts";

/** sshd allows ten, and is a little late to count one that has ended. */
const SESSIONS_PER_CONNECTION = 6;

interface Line {
  readonly client: Promise<SshClient>;
  sessions: number;
  sftp?: Promise<Sftp>;
}

/** The SSH connections to one guest. It opens more as they fill or end, and never sends anything twice. */
export class GuestLink {
  readonly #connect: (signal: AbortSignal) => Promise<SshClient>;
  readonly #lines = new Set<Line>();
  #open = new AbortController();

  constructor(connect: (signal: AbortSignal) => Promise<SshClient>) {
    this.#connect = connect;
  }

  use<T>(work: (client: SshClient) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.#onLine(async ({ client }) => work(await (signal ? abortable(client, signal) : client)));
  }

  useFiles<T>(work: (sftp: Sftp) => Promise<T>): Promise<T> {
    return this.#onLine(async (line) => {
      const client = await line.client;
      line.sftp ??= client.sftp().catch((error) => {
        line.sftp = undefined;
        throw error;
      });
      return work(await line.sftp);
    });
  }

  /** Ends every connection, and every try at one, with this reason. Later calls connect anew. */
  async cut(reason?: unknown): Promise<void> {
    const lines = [...this.#lines];
    this.#lines.clear();
    this.#open.abort(reason);
    this.#open = new AbortController();
    await Promise.all(lines.map(({ client }) => client.then((opened) => opened.close(), () => {})));
  }

  async #onLine<T>(work: (line: Line) => Promise<T>): Promise<T> {
    const line = this.#lines.values().find(({ sessions }) => sessions < SESSIONS_PER_CONNECTION) ?? this.#addLine();
    line.sessions++;
    try {
      return await work(line);
    } finally {
      line.sessions--;
    }
  }

  #addLine(): Line {
    const line = { client: this.#connect(this.#open.signal), sessions: 0 };
    const forget = (): void => void this.#lines.delete(line);
    line.client.then(({ closed }) => closed.then(forget), forget);
    this.#lines.add(line);
    return line;
  }
}
