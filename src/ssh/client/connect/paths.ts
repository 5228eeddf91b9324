import { AstuError } from "../../../base/error.ts";
import type { HostSettings, SshConfig } from "../../config/ssh_config.ts";
import type { Queue } from "../../keys/identity.ts";
import type { Connection } from "../connection.ts";
import type { Held } from "../held/held.ts";
import { ConnectDeadline } from "./deadline.ts";
import { dial, formatPeer } from "./dial.ts";
import type { ByteStream } from "./greeting.ts";
import type { Hop } from "./jump_chain.ts";
import { leavesSandbox } from "./net_permission.ts";
import { ProxyCommand } from "./proxy_command.ts";
import { Startups } from "./startups.ts";
import { openTunnel } from "./tunnel.ts";

/** A host, and the last jump host before it. */
export interface Endpoint {
  readonly settings: HostSettings;
  readonly host: string;
  readonly socket?: ByteStream;
  readonly jump?: { readonly hop: Hop; readonly connection: Connection };
}

/** The way to one host, for as long as it takes to log in. */
export interface Path {
  readonly settings: HostSettings;
  readonly peer: string;
  readonly deadline: ConnectDeadline;
  readonly opensOnce: boolean;
  /** Opens a new stream to the host's port. */
  open(): Promise<ByteStream>;
}

/** Carries bytes to hosts: directly, through a jump host, or through a ProxyCommand. */
export class Paths implements Disposable {
  readonly #startups = new Startups();
  readonly #commands: Held["commands"];
  readonly #config: SshConfig;
  readonly #sandboxed: boolean;

  constructor(config: SshConfig, sandboxed: boolean, commands: Held["commands"] = new Set()) {
    this.#commands = commands;
    this.#config = config;
    this.#sandboxed = sandboxed;
  }

  /** Does `work` in one of the server's turns for new connections, and within the connect timeout. */
  async use<T>(to: Endpoint, queue: Queue, signal: AbortSignal, work: (path: Path) => Promise<T>): Promise<T> {
    const { settings, host, jump, socket } = to;
    const peer = formatPeer(host, settings.port);
    const command = jump || socket ? undefined : settings.proxyCommand;
    if (command !== undefined && this.#sandboxed) throw leavesSandbox("a ProxyCommand", "Use ProxyJump");
    // Each `ssh -W` logs in to a jump host of its own accord, and very likely all to the same one.
    const server = command && /(^|[\s/])ssh\s/.test(command) ? "ssh" : `${jump?.hop.key ?? ""}>${peer}`;
    using _turn = await this.#startups.enter(server, queue, signal);
    using deadline = new ConnectDeadline(settings.connectTimeoutMs, signal, peer);
    let proxy: ProxyCommand | undefined;
    const open = (): Promise<ByteStream> => {
      if (socket) return Promise.resolve(socket);
      if (command !== undefined) return Promise.resolve(proxy = this.#start(command, peer));
      if (!jump) return dial(host, settings.port, deadline.signal, settings.addressFamily);
      const label = `jump host ${jump.hop.position}`;
      deadline.activity = `connecting (behind ${label})`;
      return openTunnel(jump.connection, label, { host, port: settings.port }, deadline.signal);
    };
    try {
      return await work({ settings, peer, deadline, open, opensOnce: socket !== undefined });
    } catch (error) {
      if (!proxy?.lastWords || signal.aborted || error !== deadline.signal.reason) throw error;
      const { code, message, suggestion } = error as AstuError;
      throw new AstuError(code, message, { suggestion: `${proxy.lastWords} ${suggestion}` });
    }
  }

  [Symbol.dispose](): void {
    for (const command of this.#commands) command.kill();
  }

  #start(command: string, peer: string): ProxyCommand {
    const proxy = new ProxyCommand(command, this.#config.options.env.SHELL || "/bin/sh", peer);
    this.#commands.add(proxy);
    proxy.ended.then(() => this.#commands.delete(proxy));
    return proxy;
  }
}
