import { abortable } from "../../base/time/abortable.ts";
import { within } from "../../base/time/awake_clock.ts";
import { AstuError } from "../../base/error.ts";
import { type Channel, WINDOW_BYTES } from "../client/channel.ts";
import type { Connection } from "../client/connection.ts";
import { connectionFailure } from "../client/failures.ts";
import { commandGroup } from "../client/session/command_group.ts";
import { RemoteCommand } from "../client/session/remote_command.ts";
import { requestInteractiveTerminal, requestShell } from "../client/session/request_terminal.ts";
import { ChannelProcess, checkSize } from "./process.ts";

/** A terminal on the host. It joins stderr to stdout. */
export interface TerminalOptions {
  /** The default is `xterm-256color`. */
  readonly term?: string;
  /** The default is 80 by 24. */
  readonly columns?: number;
  readonly rows?: number;
}

/** What every kind of session takes. */
export interface SessionOptions {
  /** A host drops the names that it does not accept (sshd's `AcceptEnv`). */
  readonly env?: Readonly<Record<string, string>>;
  /** Ends the session, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Sends a command with no marker before it, for a device or a forced command that reads it. */
  readonly asIs?: boolean;
}

type Start =
  | { readonly kind: "exec" | "subsystem"; readonly text: string }
  | { readonly kind: "shell" };

/** How long a kill waits to see the command end. */
const KILL_PATIENCE_MS = 2000;

/** Starts and stops the sessions of one connection. */
export class Sessions {
  readonly #connection: Connection;
  #started = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Settles once the host has started it. */
  async start(what: Start, options: SessionOptions, terminal?: TerminalOptions): Promise<ChannelProcess> {
    const { signal = new AbortController().signal } = options;
    // A server would run what stands before the NUL.
    if (what.kind !== "shell" && (typeof what.text !== "string" || what.text.includes("\0"))) {
      throw new AstuError("USAGE", "a command must be text without a NUL", { suggestion: "Send bytes through stdin." });
    }
    const channel = await this.#prepare(options, terminal, signal);
    const command = what.kind === "exec" ? new RemoteCommand(what.text, this.#connection, options.asIs) : undefined;
    const process = new ChannelProcess(channel, command && (() => this.#kill(channel, command)), command?.announcement);
    const answer = what.kind === "shell"
      ? requestShell(channel)
      : channel.request(what.kind, command?.text ?? what.text);
    const abort = (): void => void process.stop(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    channel.ended.then(() => signal.removeEventListener("abort", abort));
    if (await Promise.race([answer, process.status.then(() => true)]) !== false) return process;
    channel.close();
    throw this.#refusal(what.kind === "subsystem" ? `the subsystem ${what.text}` : `to run ${describe(what)}`);
  }

  async #prepare(
    { env = {} }: SessionOptions,
    terminal: TerminalOptions | undefined,
    signal: AbortSignal,
  ): Promise<Channel> {
    const { term = "xterm-256color", columns = 80, rows = 24 } = terminal ?? {};
    checkSize(columns, rows);
    signal.throwIfAborted();
    this.#started++;
    const opening = this.#connection.openSession();
    try {
      const channel = await abortable(opening, signal);
      this.#connection.requestEnvironment(channel);
      for (const [name, value] of Object.entries(env)) channel.notify("env", name, String(value));
      if (terminal && await abortable(requestInteractiveTerminal(channel, { term, columns, rows }), signal) === false) {
        throw this.#refusal("a terminal");
      }
      signal.throwIfAborted();
      return channel;
    } catch (error) {
      opening.then((channel) => channel.close(), () => {});
      throw error;
    }
  }

  async #kill(channel: Channel, command: RemoteCommand): Promise<void> {
    await within(KILL_PATIENCE_MS, async () => {
      await commandGroup(this.#connection, channel, command, this.#started > 1).signal("KILL");
      // The host closes the channel only behind the last of the output, which nobody may be reading.
      channel.release(WINDOW_BYTES);
      await channel.ended;
    });
  }

  #refusal(what: string): AstuError {
    return connectionFailure(`the host refused ${what}`, `Check what the server at ${this.#connection.peer} allows.`);
  }
}

function describe({ kind }: Start): string {
  return kind === "shell" ? "a shell" : "the command";
}

/** How to start a command whose streams the caller handles. */
export interface SpawnOptions extends SessionOptions {
  /** Runs it in a terminal. */
  readonly terminal?: TerminalOptions;
}

/** How to start a shell. */
export interface ShellOptions extends SessionOptions, TerminalOptions {}

/** How to run a command to its end. */
export interface ExecOptions extends SessionOptions {
  /** Without it, the command's input is empty. If it fails, the command is ended. */
  readonly stdin?: string | Uint8Array | AsyncIterable<Uint8Array>;
  /** More output than this, stdout and stderr together, ends the command and is an error. The default is 64 MiB. */
  readonly maxOutputBytes?: number;
}
