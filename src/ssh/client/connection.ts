import { formatDuration } from "../../base/time/duration.ts";
import type { RunBeside } from "../../base/shell/remote_group.ts";
import { startIdleTimer } from "../../base/time/timer.ts";
import type { HostSettings } from "../config/ssh_config.ts";
import { Message } from "../message.ts";
import { encodeMessage, type WireField, type WireReader } from "../wire.ts";
import { Channel } from "./channel.ts";
import { connectionFailure } from "./failures.ts";
import { relayAgent } from "./session/relay_agent.ts";
import { isOpenSsh, type ServerFacts } from "./session/remote_command.ts";
import { sideSession } from "./session/side_session.ts";
import type { Receiver, Transport } from "./transport.ts";

const PROHIBITED = 1;

/** A connection that has logged in, and carries channels. */
export class Connection implements Receiver, ServerFacts, Disposable {
  /** Whether the host has said that our key may run only one fixed command, whatever it asks for. */
  hasForcedCommand = false;
  /** Whether a command's marker has been heard, which proves that a POSIX shell runs what it is given. */
  obeys = false;
  readonly settings: HostSettings;
  readonly transport: Transport;
  readonly #channels = new Map<number, Channel>();
  #runBeside?: RunBeside;
  #ahead?: Channel;
  #onAnswer?: PromiseWithResolvers<boolean>;
  #nextId = 0;
  #closedChannels = 0;
  /** Only a host that was offered the agent may ask for it, so never a jump host. */
  #offeredAgent?: string;
  #unanswered = 0;
  #heardAt = 0;
  #cancelKeepAlive?: () => void;
  #ended?: PromiseWithResolvers<unknown>;
  #end?: { readonly reason: unknown };

  constructor(transport: Transport, settings: HostSettings) {
    this.transport = transport;
    this.settings = settings;
  }

  /** The host and port, for suggestions. */
  get peer(): string {
    return this.transport.peer;
  }

  get isOpen(): boolean {
    return !this.#end;
  }

  get identification(): string {
    return this.transport.identification;
  }

  /** On a Unix host. */
  get isOpenSsh(): boolean {
    return isOpenSsh(this);
  }

  /** OpenSSH has done so since 7.9, though never for root. */
  get takesSignals(): boolean {
    const version = /-OpenSSH_(\d+\.\d)/.exec(this.identification)?.[1];
    return Number(version) >= 7.9 && this.settings.user !== "root";
  }

  /** Only for a command whose marker was heard. */
  get runBeside(): RunBeside {
    return this.#runBeside ??= sideSession(() => this.openSession());
  }

  /** Whether the host may still be running something for a task. */
  get hasSessionInUse(): boolean {
    return this.#channels.size > (this.#ahead && !this.#ahead.end ? 1 : 0);
  }

  /** Whether it has a channel that we have not given up. */
  get carriesAnything(): boolean {
    return this.#channels.values().some(({ isWritable }) => isWritable);
  }

  /** Settles once the host has been heard from, or the connection has ended. */
  answers(): Promise<boolean> {
    if (this.#end) return Promise.resolve(false);
    this.#askForSignOfLife();
    return (this.#onAnswer ??= Promise.withResolvers()).promise;
  }

  /** Opens the session that the next `openSession` gives. */
  async openAhead(): Promise<void> {
    this.#ahead?.close();
    this.#ahead = undefined;
    this.#ahead = await this.openSession();
  }

  /** Gives the reason, once the connection has ended. */
  whenEnded(): Promise<unknown> {
    return this.#end ? Promise.resolve(this.#end.reason) : (this.#ended ??= Promise.withResolvers()).promise;
  }

  /** Asks for a channel. The caller must await its `opened`. */
  openChannel(type: string, ...fields: WireField[]): Channel {
    const id = this.#nextId++;
    const channel = new Channel(this.transport);
    channel.open(id, type, fields);
    if (this.#end) channel.finish({ kind: "cut", reason: this.#end.reason });
    else this.#channels.set(id, channel);
    return channel;
  }

  /** A session that is open. */
  async openSession(): Promise<Channel> {
    const ahead = this.#ahead;
    this.#ahead = undefined;
    if (ahead?.isWritable) return ahead;
    for (let closedEarlier = 0;;) {
      const closed = this.#closedChannels;
      const channel = this.openChannel("session");
      try {
        await channel.opened;
        return channel;
      } catch (error) {
        // sshd still counts a session whose close it read together with this request.
        if (!channel.refusal || this.#closedChannels === closedEarlier) throw error;
        closedEarlier = closed;
      }
    }
  }

  /** Asks for what ssh_config adds to each command. Like `ssh`, it lets the host decline. */
  requestEnvironment(session: Channel): void {
    const { environment, forwardAgent } = this.settings;
    for (const [name, value] of environment) session.notify("env", name, value);
    this.#offeredAgent = forwardAgent;
    if (forwardAgent !== undefined) session.notify("auth-agent-req@openssh.com");
  }

  /** From now on, ends the connection if the host stays silent for as long as ServerAlive* allows. */
  watchForSilence(): void {
    const { serverAliveIntervalMs: intervalMs, serverAliveCountMax } = this.settings;
    if (!intervalMs || this.#end) return;
    const check = (): void => {
      // Nobody waits on an idle one, and it must answer before its next task, so it is asked half as often.
      const isIdle = this.settings.serverAliveIsDefault && this.#channels.size === 0;
      const leftMs = this.#heardAt + intervalMs * (isIdle ? 2 : 1) - performance.now();
      this.#cancelKeepAlive = startIdleTimer(leftMs > 0 ? Math.min(leftMs, intervalMs) : intervalMs, check);
      if (leftMs > 0) return;
      if (this.#unanswered++ < serverAliveCountMax) return this.#askForSignOfLife();
      const silence = formatDuration(intervalMs * this.#unanswered);
      const remedy = `${this.peer} was silent for ${silence}. Check it, or raise ServerAliveCountMax.`;
      this.transport.fail(connectionFailure("the host stopped answering", remedy));
    };
    this.#cancelKeepAlive = startIdleTimer(intervalMs, check);
  }

  message(type: number, fields: WireReader): void {
    if (this.#cancelKeepAlive) [this.#unanswered, this.#heardAt] = [0, performance.now()];
    this.#onAnswer?.resolve(true);
    this.#onAnswer = undefined;
    if (type >= Message.ChannelOpenConfirmation && type <= Message.ChannelFailure) {
      const id = fields.uint32();
      const channel = this.#channels.get(id);
      channel?.receive(type, fields);
      if (channel?.end) this.#channels.delete(id);
      if (type === Message.ChannelClose) this.#closedChannels++;
    } else if (type === Message.GlobalRequest) {
      const [name, wantsReply] = [fields.text(), fields.boolean()];
      if (wantsReply) this.transport.send(encodeMessage(Message.RequestFailure));
      // sshd still has Nagle's algorithm on, so it holds its next packet until this one is acknowledged, and with
      // nothing to send our kernel would delay that by 40 ms.
      else if (name === "hostkeys-00@openssh.com") this.transport.send(encodeMessage(Message.Ignore, ""));
    } else if (type === Message.ChannelOpen) {
      this.#takeChannel(fields);
    } else if (type === Message.Debug) {
      const [_display, text] = [fields.boolean(), fields.text()];
      this.hasForcedCommand ||= /key options:.* command\b|^Forced command/.test(text);
    }
  }

  ended(reason: unknown): void {
    this.#end = { reason };
    this.#cancelKeepAlive?.();
    for (const channel of this.#channels.values()) channel.finish({ kind: "cut", reason });
    this.#channels.clear();
    this.#onAnswer?.resolve(false);
    this.#ended?.resolve(reason);
  }

  [Symbol.dispose](): void {
    this.transport[Symbol.dispose]();
  }

  #askForSignOfLife(): void {
    this.transport.send(encodeMessage(Message.GlobalRequest, "keepalive@openssh.com", true));
  }

  #takeChannel(fields: WireReader): void {
    if (fields.text() !== "auth-agent@openssh.com" || this.#offeredAgent === undefined) {
      return this.transport.send(encodeMessage(Message.ChannelOpenFailure, fields.uint32(), PROHIBITED, "", ""));
    }
    const id = this.#nextId++;
    const channel = new Channel(this.transport);
    this.#channels.set(id, channel);
    channel.accept(id, fields);
    void relayAgent(channel, this.#offeredAgent);
  }
}
