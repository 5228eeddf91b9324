import { feed } from "../feed.ts";
import { toAstuError } from "../../base/error.ts";
import { abortable } from "../../base/time/abortable.ts";
import { within } from "../../base/time/awake_clock.ts";
import { endGroup, type EndSignal, type Grace } from "../../base/shell/process_group.ts";
import { type Channel, WINDOW_BYTES } from "../../ssh/client/channel.ts";
import { commandGroup } from "../../ssh/client/session/command_group.ts";
import type { Connection } from "../../ssh/client/connection.ts";
import type { ConnectionLease } from "../../ssh/client/connect/connection_pool.ts";
import { connectionFailure } from "../../ssh/client/failures.ts";
import type { RemoteCommand } from "../../ssh/client/session/remote_command.ts";
import { requestTerminal } from "../../ssh/client/session/request_terminal.ts";
import { CommandWatch, type OpenOutput, type Verdict } from "../command_watch.ts";
import type { Exit, Session, Streams, Terminal } from "../driver.ts";
import { SshCommands } from "./commands.ts";
import { SshOutput } from "./output.ts";
import { attendShell } from "./shell.ts";
import { typedInput } from "../typed_input.ts";

/** How long a kill waits to see the command end. */
const KILL_PATIENCE_MS = 1900;

/** Why the wait for a command is over. */
type Outcome =
  | { readonly kind: "finished" | "refused" }
  | Verdict
  /** Stdin or a sink failed on our side. */
  | { readonly kind: "broken"; readonly thrown: unknown };

/** One task's use of a connection. It runs one command at a time. */
export class SshSession implements Session {
  readonly hasLoginShell = true;
  readonly #connection: Connection;
  readonly #lease: ConnectionLease;
  /** A session that is open, and has run nothing yet. */
  #unused?: Channel;
  readonly #commands = new SshCommands();

  constructor(lease: ConnectionLease) {
    this.#lease = lease;
    this.#connection = lease.connection;
    this.#unused = lease.shared?.channel;
  }

  async exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    this.#commands.checkNext();
    const channel = await this.#readyChannel(io, signal);
    const remote = this.#commands.next(command, this.#connection, io);
    const { promise: outcome, resolve: settle } = Promise.withResolvers<Outcome>();
    using watch = new CommandWatch(io, signal);
    const breakOff = (thrown: unknown): void => settle({ kind: "broken", thrown });
    const output = new SshOutput(channel, watch.io, breakOff, remote.announcement);
    watch.verdict.then(settle);
    const open: OpenOutput = {
      caughtUp: () => channel.caughtUp().then(() => output.delivered()),
      handOver: () => remote.handOver(this.#connection.runBeside),
    };
    // The close mostly comes in the same read, and then a timer for each host would be wasted.
    channel.onExit = (code) => queueMicrotask(() => channel.end || watch.exited(code, open));
    channel.request("exec", remote.text).then((granted) => granted === false && settle({ kind: "refused" }));
    channel.ended.then(() => output.delivered()).then(() => settle({ kind: "finished" }));
    if (io.pty) feed(channel, typedInput(io.stdin)).catch(breakOff);
    else if (io.stdin) feed(channel, io.stdin).catch(breakOff);
    else channel.endInput();
    try {
      const kill = (): Promise<boolean> => this.#kill(channel, output, remote, io.ending?.grace);
      return this.#commands.ended(remote, await this.#conclude(await outcome, channel, kill));
    } finally {
      output.discard();
      if (remote.announcement?.isHeard) this.#connection.obeys = true;
      // The host counts a session toward its limit for as long as the command lives.
      if (!channel.end) this.#lease.shared?.retire();
      channel.close();
    }
  }

  async shell(terminal: Terminal, willSend: Streams["willSend"], signal: AbortSignal): Promise<Exit> {
    const channel = await this.#readyChannel({ willSend: () => Promise.resolve() }, signal);
    try {
      return await attendShell(channel, terminal, willSend, signal) ?? this.#exitOf(channel);
    } finally {
      channel.close();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#unused?.close();
    this.#lease[Symbol.dispose]();
    return Promise.resolve();
  }

  /** Everything that can fail while the command is still known not to have started. */
  async #readyChannel(io: Pick<Streams, "pty" | "willSend">, signal: AbortSignal): Promise<Channel> {
    signal.throwIfAborted();
    const opening = this.#unused ? Promise.resolve(this.#unused) : this.#connection.openSession();
    this.#unused = undefined;
    try {
      const channel = await abortable(opening, signal);
      this.#connection.requestEnvironment(channel);
      if (io.pty && await abortable(requestTerminal(channel), signal) === false) {
        throw connectionFailure(
          "the host refused a terminal",
          `Drop --pty, or check PermitTTY at ${this.#connection.peer}.`,
        );
      }
      await io.willSend();
      signal.throwIfAborted();
      if (channel.end) throw channel.end.kind === "cut" ? channel.end.reason : this.#refusal();
      return channel;
    } catch (error) {
      opening.then((channel) => channel.close(), () => {});
      throw error;
    }
  }

  async #conclude(outcome: Outcome, channel: Channel, kill: () => Promise<boolean>): Promise<Exit> {
    switch (outcome.kind) {
      case "finished":
        return this.#exitOf(channel);
      case "refused":
        throw this.#refusal();
      case "leave":
        return channel.end ? this.#exitOf(channel) : outcome.exit;
      case "kill":
        return { ...outcome, kind: "killed", confirmed: await kill() };
      case "broken":
        // Ending its input instead would let the command take half a file for the whole.
        await kill();
        return { kind: "lost", error: toAstuError(outcome.thrown) };
    }
  }

  #exitOf({ cutShortBy, exit }: Channel): Exit {
    if (cutShortBy) return { kind: "lost", error: toAstuError(cutShortBy.reason) };
    const remedy = `Check on ${this.#connection.peer} whether the command ran.`;
    return exit ?? { kind: "lost", error: connectionFailure("the host did not say how the command ended", remedy) };
  }

  /** Whether the command's end was seen. */
  async #kill(channel: Channel, output: SshOutput, remote: RemoteCommand, grace?: Grace): Promise<boolean> {
    const wasSeenToEnd = (): boolean => !!channel.end && !channel.cutShortBy && channel.exit !== undefined;
    if (channel.end) return wasSeenToEnd();
    const group = commandGroup(this.#connection, channel, remote, this.#commands.hasSeveral);
    // The host closes the channel only behind the last of the output, which a paused sink may be holding back.
    const signal = (name: EndSignal): Promise<boolean> =>
      group.signal(name).finally(() => channel.release(WINDOW_BYTES));
    const ended = await endGroup({ ...group, signal }, { grace, patienceMs: KILL_PATIENCE_MS, closed: channel.ended });
    await within(KILL_PATIENCE_MS, async () => await output.delivered());
    return ended && wasSeenToEnd();
  }

  #refusal(): Error {
    const remedy = `Check that the account at ${this.#connection.peer} may run commands.`;
    return connectionFailure("the host refused to run the command", remedy);
  }
}
