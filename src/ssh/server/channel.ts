import { AstuError } from "../../base/error.ts";
import { Message } from "../message.ts";
import { encodeMessage, type WireField, type WireReader } from "../wire.ts";
import type { Restrictions } from "./login/authorized_key.ts";
import type { ServerOptions } from "./options.ts";
import type { Caller, Handler, ServerSession } from "./session.ts";
import { SessionInput } from "./session_input.ts";
import { type RemoteChannel, SessionWriter } from "./session_writer.ts";
import type { ServerTransport } from "./transport.ts";

type Kind = "exec" | "shell" | "subsystem";

/** What a channel needs of its connection. */
export interface ChannelContext {
  readonly transport: ServerTransport;
  readonly handlers: Pick<ServerOptions, "exec" | "shell" | "subsystems">;
  readonly caller: Caller;
  readonly connectionSignal: AbortSignal;
  readonly restrictions: Restrictions;
  /** There was input or output. */
  active(): void;
  requested(kind: Kind, text: string): void;
  /** What was requested has ended. */
  served(): void;
  threw(thrown: unknown): void;
}

const MOST_VARIABLES = 128;
const MOST_ENVIRONMENT_CHARACTERS = 64 * 1024;
const LARGEST_TERMINAL = 10_000;
const ENDING_SIGNALS = ["HUP", "INT", "QUIT", "KILL", "TERM"];

/** One session channel (RFC 4254, section 6), from its opening to the end of its handler. */
export class ServerChannel {
  readonly #context: ChannelContext;
  readonly #id: number;
  readonly #input: SessionInput;
  readonly #writer: SessionWriter;
  readonly #abort = new AbortController();
  readonly #env = new Map<string, string>();
  readonly #keyEnv: Map<string, string>;
  readonly #resizeListeners: (() => void)[] = [];
  readonly #release: () => void;
  #envCharacters = 0;
  #pty?: { term: string; columns: number; rows: number; onResize(listener: () => void): void };
  #started = false;
  #closed = false;

  /** `release` is called once, when the channel is closed and its handler has settled. */
  constructor(context: ChannelContext, remote: RemoteChannel, release: () => void) {
    this.#context = context;
    this.#id = remote.id;
    this.#release = release;
    this.#keyEnv = new Map(context.restrictions.environment);
    this.#input = new SessionInput((bytes) => this.#send(Message.ChannelWindowAdjust, bytes));
    this.#writer = new SessionWriter(context.transport, remote, context.active, (error) => {
      context.threw(error);
      this.close();
    });
  }

  /** Takes any message for this channel but its close. */
  receive(type: number, fields: WireReader): void {
    if (this.#closed) return;
    if (type === Message.ChannelWindowAdjust) this.#writer.widen(fields.uint32());
    else if (type === Message.ChannelEof) this.#input.end();
    else if (type === Message.ChannelRequest) this.#request(fields);
    else if (type === Message.ChannelData) {
      this.#context.active();
      this.#input.add(fields.bytes());
    }
  }

  close(): void {
    if (this.#closed) return;
    this.#send(Message.ChannelClose);
    this.#closed = true;
    this.#writer.stop();
    const reason = new AstuError("CANCELED", "the session was closed");
    this.#input.end(reason);
    this.#abort.abort(reason);
    if (!this.#started) this.#release();
  }

  #send(type: number, ...fields: WireField[]): void {
    if (!this.#closed) this.#context.transport.send(encodeMessage(type, this.#id, ...fields));
  }

  #request(fields: WireReader): void {
    const [name, wantsReply] = [fields.text(), fields.boolean()];
    const reply = (granted: boolean): void => {
      if (wantsReply) this.#send(granted ? Message.ChannelSuccess : Message.ChannelFailure);
    };
    if (name === "window-change") return reply(this.#resize(fields));
    if (name === "signal") return reply(this.#signal(fields.text()));
    if (this.#started) return reply(false);
    if (name === "env") return reply(this.#setVariable(fields.text(), fields.text()));
    if (name === "pty-req") return reply(this.#openPty(fields));
    if (name !== "exec" && name !== "shell" && name !== "subsystem") return reply(false);
    const text = name === "shell" ? "" : fields.text();
    const handler = this.#handlerFor(name, text);
    reply(handler !== undefined);
    if (!handler) return;
    this.#started = true;
    this.#context.active();
    this.#context.requested(name, text);
    this.#serve(handler, name !== "subsystem" && this.#pty !== undefined);
  }

  #handlerFor(kind: Kind, text: string): Handler | undefined {
    const { handlers: { exec, shell, subsystems = {} }, restrictions } = this.#context;
    const command = restrictions.command ?? (kind === "exec" ? text : undefined);
    if (restrictions.command !== undefined) this.#keyEnv.set("SSH_ORIGINAL_COMMAND", kind === "exec" ? text : "");
    if (command !== undefined) return exec && ((session) => exec({ ...session, command }));
    return kind === "shell" ? shell : Object.hasOwn(subsystems, text) ? subsystems[text] : undefined;
  }

  #setVariable(name: string, value: string): boolean {
    this.#envCharacters += name.length + value.length;
    if (this.#env.size >= MOST_VARIABLES || this.#envCharacters > MOST_ENVIRONMENT_CHARACTERS) return false;
    if (!/^[^=\0]+$/.test(name) || value.includes("\0")) return false;
    this.#env.set(name, value);
    return true;
  }

  #openPty(fields: WireReader): boolean {
    if (this.#pty || this.#context.restrictions.noPty) return false;
    const onResize = (listener: () => void): void =>
      void this.#resizeListeners.push(merged(listener, this.#context.threw));
    this.#pty = { term: fields.text(), columns: 80, rows: 24, onResize };
    return this.#resize(fields);
  }

  #resize(fields: WireReader): boolean {
    const pty = this.#pty;
    if (!pty) return false;
    // A client that does not know its size sends zeros.
    pty.columns = Math.min(fields.uint32(), LARGEST_TERMINAL) || pty.columns;
    pty.rows = Math.min(fields.uint32(), LARGEST_TERMINAL) || pty.rows;
    for (const listener of this.#resizeListeners) listener();
    return true;
  }

  #signal(name: string): boolean {
    if (!this.#started || !ENDING_SIGNALS.includes(name)) return false;
    this.#send(Message.ChannelRequest, "exit-signal", false, name, false, "", "");
    this.close();
    return true;
  }

  async #serve(handler: Handler, isTerminal: boolean): Promise<void> {
    const { caller, served, threw } = this.#context;
    const env = Object.fromEntries([...this.#env, ...this.#keyEnv]);
    // As with sshd, it is absent where the client gave no command.
    if (this.#keyEnv.get("SSH_ORIGINAL_COMMAND") === "") delete env.SSH_ORIGINAL_COMMAND;
    const session: ServerSession = {
      ...caller,
      env,
      keyEnv: Object.fromEntries(this.#keyEnv),
      pty: this.#pty,
      stdin: this.#input.stream,
      stdout: this.#writer.output("stdout", isTerminal),
      stderr: this.#writer.output("stderr", isTerminal),
      signal: this.#abort.signal,
      connectionSignal: this.#context.connectionSignal,
      readAll: (limit) => this.#input.readAll(limit),
    };
    let code = 1;
    try {
      code = exitCode(await handler(session));
    } catch (thrown) {
      if (!session.signal.aborted || thrown !== session.signal.reason) threw(thrown);
      // Any other error's text is the application's, and may hold what a client should not see.
      const isLimit = thrown instanceof AstuError && thrown.code === "LIMIT_EXCEEDED";
      if (!this.#closed) session.stderr.write(`error: ${isLimit ? thrown.message : "the server's handler failed"}\n`);
    }
    await this.#writer.drained();
    this.#send(Message.ChannelRequest, "exit-status", false, code);
    this.#send(Message.ChannelEof);
    this.close();
    this.#release();
    served();
  }
}

/** `ssh` keeps only a code's low byte, so 256 would pass for success. */
function exitCode(result: unknown): number {
  if (result === undefined) return 0;
  if (typeof result === "number" && Number.isInteger(result) && result >= 0 && result <= 255) return result;
  throw new AstuError("USAGE", "a handler gave something other than an exit code", {
    suggestion: "Return a whole number from 0 to 255, or nothing.",
  });
}

/** Calls that come while the listener's promise is pending become one, made when it has settled. */
function merged(listener: () => void, threw: (thrown: unknown) => void): () => void {
  let running = false;
  let due = false;
  return async () => {
    due = true;
    if (running) return;
    running = true;
    while (due) {
      due = false;
      await Promise.try(listener).catch(threw);
    }
    running = false;
  };
}
