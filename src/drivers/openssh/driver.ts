import { AstuError, systemReason, toAstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import { abortable } from "../../base/time/abortable.ts";
import { ConnectDeadline } from "../../ssh/client/connect/deadline.ts";
import { dial, formatPeer } from "../../ssh/client/connect/dial.ts";
import { finalSettings, wayTo } from "../../ssh/client/connect/jump_chain.ts";
import { Startups } from "../../ssh/client/connect/startups.ts";
import { type Held, heldKey } from "../../ssh/client/held/held.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import { type Driver, type OpenOptions, pastConnect, type Phase, type Phases, type Session } from "../driver.ts";
import { destinationOf } from "../ssh/destination.ts";
import { asOptions, sshArguments } from "./arguments.ts";
import { Master, type MasterLogin } from "./master.ts";
import { OpensshSession } from "./session.ts";

/** A socket's path may have 103 bytes on macOS, of which the folder, the name and ssh's own suffix take about 45. */
const LONGEST_TEMP_FOLDER = 55;
/** Three pipes and a handle, and the connection if it is carried. */
const FILES_FOR_A_MASTER = 5;

/** Counted across drivers, which share a folder where masters are held. */
let sockets = 0;

/** Reaches hosts through the system's `ssh`, with a log-in for each task that finds none held. */
export class OpensshDriver implements Driver<IpTarget | SshTarget> {
  readonly #config: SshConfig;
  readonly #log: Log;
  readonly #hasLogVerbose: boolean;
  readonly #startups = new Startups();
  readonly #masters = new Set<Master>();
  /** Holds the sockets, which give whoever can open them a shell. */
  #folder?: string;
  readonly #held?: Held;

  private constructor(config: SshConfig, log: Log, version: string, held?: Held) {
    this.#held = held;
    const [, major, minor] = /OpenSSH_(\d+)\.(\d+)/.exec(version) ?? [];
    this.#hasLogVerbose = Number(major) * 100 + Number(minor) >= 805;
    this.#config = config;
    this.#log = log;
  }

  /** Throws if there is no `ssh`, so that the job is refused before its plan. */
  static async start(config: SshConfig, log: Log, held?: Held): Promise<OpensshDriver> {
    const own = log.module("ssh");
    try {
      const { stderr } = await new Deno.Command("ssh", { args: ["-V"], stdin: "null" }).output();
      const version = new TextDecoder().decode(stderr).trim();
      own.write("debug", `using ${version}`);
      return new OpensshDriver(config, own, version, held);
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) throw toAstuError(cause);
      const reason = cause instanceof Deno.errors.NotFound ? "it is not on PATH" : systemReason(cause);
      throw new AstuError("DEPENDENCY_MISSING", `cannot start ssh: ${reason}`, {
        suggestion: "Install OpenSSH's client, or drop --transport openssh.",
        cause,
      });
    }
  }

  async open(
    target: IpTarget | SshTarget,
    phases: Phases,
    signal: AbortSignal,
    options?: OpenOptions,
  ): Promise<Session> {
    const key = options?.onlyKey;
    if (this.#held && key === undefined) return await this.#openHeld(this.#held, target, phases, signal);
    const first = key === undefined
      ? []
      : ["-i", key, ...asOptions("IdentitiesOnly=yes", "PreferredAuthentications=publickey")];
    const master = await this.#connect(target, "log-in", first, phases, signal);
    // ssh cannot be kept from going on to the keys of ssh_config, but it says which one it got in with.
    if (key === undefined || master.acceptedKey.startsWith(`${key} `)) return new OpensshSession(master);
    await master[Symbol.asyncDispose]();
    throw new AstuError("SSH_AUTH_FAILED", "authentication failed: no key was accepted", {
      suggestion: `The host did not take ${key}. Check its authorized_keys.`,
    });
  }

  async ping(target: IpTarget | SshTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    await using master = await this.#connect(
      target,
      "greeting",
      asOptions("PreferredAuthentications=none"),
      phases,
      signal,
    );
    phases.enter("ping");
    return new TextEncoder().encode(`${master.identification}\n`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([...this.#masters].map((master) => master[Symbol.asyncDispose]()));
    if (this.#folder) await Deno.remove(this.#folder, { recursive: true });
  }

  async #openHeld(held: Held, target: IpTarget | SshTarget, phases: Phases, signal: AbortSignal): Promise<Session> {
    phases.enter("connect");
    const to = destinationOf(target);
    const key = heldKey(held, "openssh", await abortable(wayTo(this.#config, to), signal), to);
    const later = pastConnect(phases);
    const master = await held.shelf.take<Master>(key, signal) ??
      await this.#connect(target, "log-in", [], later, signal);
    this.#masters.add(master);
    return new OpensshSession(master, (isFit) => {
      this.#masters.delete(master);
      master.unref();
      held.shelf.put(key, {
        value: master,
        files: FILES_FOR_A_MASTER,
        ended: master.ended,
        prove: async () => await isFit && await master.answers(),
        close: () => master[Symbol.asyncDispose](),
      });
    });
  }

  async #connect(
    target: IpTarget | SshTarget,
    stage: "greeting" | "log-in",
    first: readonly string[],
    phases: Phases,
    signal: AbortSignal,
  ): Promise<Master> {
    phases.enter("connect");
    const to = destinationOf(target);
    const settings = await abortable(finalSettings(this.#config, to), signal);
    const peer = formatPeer(to.address ?? settings.hostName, settings.port);
    // Each ssh logs in to the jump hosts for itself, so it is the first of them whose MaxStartups counts.
    const server = settings.proxyJump?.[0]?.host ?? (/\bssh\s/.test(settings.proxyCommand ?? "") ? "ssh" : peer);
    using _turn = await this.#startups.enter(server, (turn) => phases.queue(turn), signal);
    using deadline = new ConnectDeadline(
      settings.connectTimeoutMs * (1 + (settings.proxyJump?.length ?? 0)),
      signal,
      peer,
    );
    const { options } = this.#config;
    const address = settings.proxy === undefined ? to.address : undefined;
    const enter = (phase: Phase): void => {
      if (stage === "greeting" || deadline.signal.aborted) return;
      if (phase === "handshake" && settings.loginTimeoutMs !== undefined) deadline.restart(settings.loginTimeoutMs);
      deadline.activity = phase === "auth" ? "logging in" : "in the SSH handshake";
      phases.enter(phase);
    };
    const attempt = async (isCarried: boolean): Promise<Master> => {
      await using held = new AsyncDisposableStack();
      const login: MasterLogin = {
        host: to.host,
        args: [...first, ...sshArguments(options, to, settings, isCarried)],
        jump: to.address === undefined && to.proxy === undefined ? options.jump : undefined,
        hasJumpHosts: settings.proxyJump !== undefined,
        hasLogVerbose: this.#hasLogVerbose,
        address,
        connection: isCarried ? held.use(await dial(address!, settings.port, deadline.signal)) : undefined,
      };
      const master = held.use(new Master(login, this.#newSocket(), enter));
      this.#masters.add(master);
      master.ended.then(() => this.#masters.delete(master));
      await abortable(master.reached(stage), deadline.signal);
      this.#log.write("trace", `${peer}: ${master.identification}`);
      held.move();
      return master;
    };
    // ssh cannot be told which address of a name to dial. Where it would pick another, it is handed the connection.
    if (address === undefined) return await attempt(false);
    if (to.oneOfSeveral && !settings.bindsSource) return await attempt(true);
    try {
      return await attempt(false);
    } catch (error) {
      if (settings.bindsSource || !(error instanceof AstuError) || error.code !== "HOST_NOT_FOUND") throw error;
      return await attempt(true);
    }
  }

  #newSocket(): string {
    const fits = (this.#config.options.env.TMPDIR ?? "").length <= LONGEST_TEMP_FOLDER;
    const make = (): string => Deno.makeTempDirSync({ prefix: "astu-", dir: fits ? undefined : "/tmp" });
    return `${this.#held?.folder(make) ?? (this.#folder ??= make())}/${sockets++}`;
  }
}
