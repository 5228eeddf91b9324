import type { PasswordGuard, PasswordTurn } from "../../base/password_guard.ts";
import type { TaskContext } from "../../engine/action.ts";
import { targetUri } from "../../targets/format.ts";
import { encodeScript } from "../../base/shell/encode_script.ts";
import type { Marker, Started } from "./marker_reader.ts";

/** A terminal drops the rest of a line past 1024 bytes on BSD, and past 4096 on Linux. */
const TERMINAL_LINE = /.{1,900}/g;
const END_OF_FILE_KEY = "\x04";
const encoder = new TextEncoder();

/** What it takes to answer sudo for a task. */
export type SudoContext = Pick<TaskContext, "phases" | "secrets" | "target" | "values">;

/** What goes into a wrapper's stdin, and when: a password if sudo asks, the script, then the command's own input. */
export class WrapperHandshake {
  prompts = 0;
  /** The password, if it was sent. */
  password?: string;
  /** Whether the wrapper's shell runs, and so sudo has agreed. */
  ready = false;
  scriptSent = false;
  /** Set once the command starts. */
  started?: Started;
  /** Why the password could not be had, where that is an error of its own. */
  failure?: unknown;
  /** Why the guard kept the password from this sudo. */
  heldBack?: "refused" | "withheld";
  readonly #guard: PasswordGuard;
  #turn?: PasswordTurn;
  #over = false;
  #wake?: () => void;

  constructor(guard: PasswordGuard) {
    this.#guard = guard;
  }

  readonly hear = (marker: Marker): void => {
    if (marker.kind === "go") this.started = marker.started;
    else if (marker.kind === "ready") this.ready = true;
    else if (!this.ready) this.prompts++;
    if (this.ready || this.prompts > 1) this.#endTurn();
    this.#wake?.();
  };

  /** Sends nothing more of its own. */
  readonly end = (): void => {
    this.#over = true;
    this.#endTurn();
    this.#wake?.();
  };

  async *input(
    script: string,
    pty: boolean,
    stdin: AsyncIterable<Uint8Array> | undefined,
    task: SudoContext,
  ): AsyncIterable<Uint8Array> {
    await this.#until(() => this.ready || this.prompts > 0);
    if (!this.ready && !this.#over) {
      const password = await this.#claimPassword(task).catch((error) => void (this.failure = error));
      if (password !== undefined) {
        yield encoder.encode(`${password}\n`);
        await this.#until(() => this.ready || this.prompts > 1);
      }
    }
    if (!this.ready || this.#over) {
      // At the end of its input sudo gives up. Another try could lock the account.
      if (pty) yield encoder.encode(END_OF_FILE_KEY);
      return;
    }
    const line = encodeScript(script);
    this.scriptSent = true;
    yield encoder.encode(`${pty ? line.replace(TERMINAL_LINE, "$&\n") : `${line}\n`}\n`);
    await this.#until(() => this.started !== undefined);
    if (this.started !== undefined && stdin) yield* stdin;
  }

  /** The password, if it is to be sent now. */
  async #claimPassword({ phases, secrets, target, values }: SudoContext): Promise<string | undefined> {
    const password = await phases.queue(secrets.sudoPassword());
    if (password === undefined || this.ready || this.#over) return undefined;
    const host = `${targetUri(target)} ${values.host}`;
    const turn = await this.#guard.turn(values.user ?? "", host, (earlier) => phases.queue(earlier));
    if (typeof turn === "string") return void (this.heldBack = turn);
    if (this.ready || this.#over) return void turn[Symbol.dispose]();
    this.#turn = turn;
    return this.password = password;
  }

  /** No verdict counts as a refusal, since sudo delays one, perhaps beyond the timeout. */
  #endTurn(): void {
    using turn = this.#turn;
    this.#turn = undefined;
    if (this.ready) turn?.accepted();
    else turn?.refused();
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition() && !this.#over) await new Promise<void>((resolve) => this.#wake = resolve);
  }
}
