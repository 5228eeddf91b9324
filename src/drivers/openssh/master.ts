import { AstuError } from "../../base/error.ts";
import { canonicalAddress } from "../../base/address.ts";
import { spawnGroup } from "../child_process.ts";
import type { Phase } from "../driver.ts";
import { asOptions, quotePath } from "./arguments.ts";
import { sshFailure } from "./failure.ts";

/** Ends ssh's whole group once our end of its stdin closes, which even `kill -9` of astu brings about. */
const TETHER = 'exec 3<&0; (read _ <&3; kill 0) >/dev/null 2>&1 & exec ssh "$@" </dev/null 3<&-';
/** Needs no tether: its stdin is its connection, whose end is ssh's. */
const CARRIED = 'exec ssh "$@"';
/** ssh runs its LocalCommand only after the log-in, once the socket listens. No host's banner can guess this. */
const READY = `astu-ready-${crypto.randomUUID()}`;
const ACCEPTED = "debug1: Server accepts key: ";
/** Under LogVerbose, each line names its place in ssh's source. */
const SOURCE_TAG = /^(debug\d: )?[\w.-]+\.c:\w+\(\):\d+(?: \([^)]*\))?: /;
const KEPT_LINES = 40;

/** Where a master leads, in `ssh`'s words. */
export interface MasterLogin {
  readonly host: string;
  readonly args: readonly string[];
  /** As `-J`, which only the master may have. */
  readonly jump?: string;
  readonly hasJumpHosts: boolean;
  /** Whether this `ssh` has LogVerbose, which came with OpenSSH 8.5. */
  readonly hasLogVerbose: boolean;
  /** The only address that `ssh` may dial. */
  readonly address?: string;
  /** A connection to the host, for `ssh` to use in place of its own. The master closes it. */
  readonly connection?: Deno.Conn;
}

/** An `ssh` that logs in and runs nothing. Commands go through its socket, so its failures are never theirs. */
export class Master implements AsyncDisposable {
  /** The host's identification line, once it has sent one. */
  identification = "";
  hasForcedCommand = false;
  /** The key that it logged in with: its path, then its type and fingerprint. */
  acceptedKey = "";
  readonly socket: string;
  readonly ended: Promise<void>;
  readonly #login: MasterLogin;
  readonly #child: Deno.ChildProcess;
  readonly #ready = Promise.withResolvers<void>();
  readonly #greeted = Promise.withResolvers<void>();
  readonly #readers: ReadableStreamDefaultReader<Uint8Array>[] = [];
  readonly #said: string[] = [];
  readonly #exitListeners = new Set<(channel: number, code: number) => void>();
  #hasStrayed = false;
  #hasExited = false;
  #disposed?: Promise<void>;

  constructor(login: MasterLogin, socket: string, enter: (phase: Phase) => void) {
    const own = ["ControlMaster=yes", `ControlPath=${quotePath(socket)}`];
    // The line that gives a command's exit code is of the third level, where each packet has lines too.
    const log = login.hasLogVerbose ? ["LogLevel=DEBUG1", "LogVerbose=*:mux_exit_message():*"] : ["LogLevel=DEBUG3"];
    const signal = ["PermitLocalCommand=yes", `LocalCommand=/bin/sh -c 'echo ${READY} >&2'`];
    const jump = login.jump === undefined ? [] : ["-J", login.jump];
    const args = ["-N", ...asOptions(...own, ...log, ...signal), ...jump, ...login.args, "--", login.host];
    // BatchMode does not reach the ssh of a jump host, which has no terminal but could open a window.
    const env = { SSH_ASKPASS_REQUIRE: "never" };
    this.socket = socket;
    this.#login = login;
    const { connection } = login;
    this.#child = spawnGroup("/bin/sh", ["-c", connection ? CARRIED : TETHER, "ssh", ...args], true, { env });
    this.ended = Promise.all([
      connection ? this.#carry(connection) : this.#child.stdout.cancel(),
      this.#readLines(this.#child.stderr, (line) => this.#hear(line, enter)),
      // What it started may be holding its pipes.
      this.#child.status.then(() => (this.#hasExited = true, this.#killGroup())),
    ]).then(() => {});
  }

  get isOpen(): boolean {
    return !this.#hasExited && !this.#disposed;
  }

  /** Why it has ended. */
  get failure(): AstuError {
    if (this.#hasStrayed) {
      return new AstuError("HOST_NOT_FOUND", "ssh would dial another of the name's addresses", {
        suggestion:
          `Give the address itself, ${this.#login.address}, or ssh://${this.#login.host} for any one of them.`,
      });
    }
    return sshFailure(this.#said, this.#login.hasJumpHosts && this.identification === "");
  }

  /** Settles once it has got that far, and rejects if it ends first. */
  reached(stage: "greeting" | "log-in"): Promise<void> {
    const { promise } = stage === "greeting" ? this.#greeted : this.#ready;
    return Promise.race([promise, this.ended.then(() => Promise.reject(this.failure))]);
  }

  /** Tells of each exit code as the host reports it, until disposed. */
  onExit(listener: (channel: number, code: number) => void): Disposable {
    this.#exitListeners.add(listener);
    return { [Symbol.dispose]: () => void this.#exitListeners.delete(listener) };
  }

  /** The arguments of an `ssh` that goes through the socket or nowhere: it would otherwise connect by itself. */
  clientArguments(...first: string[]): string[] {
    const own = asOptions("ControlMaster=no", `ControlPath=${quotePath(this.socket)}`, "ProxyCommand=false");
    return [...first, ...own, ...this.#login.args, "--", this.#login.host];
  }

  /** Asks the host for a forward that nobody can make, as the one question that runs nothing there. */
  async answers(): Promise<boolean> {
    const forward = ["-F", "/dev/null", "-S", this.socket, "-O", "forward", "-R", "/dev/null/astu:/dev/null"];
    const { stderr } = await spawnGroup("ssh", [...forward, "host"], false).output();
    return this.isOpen && new TextDecoder().decode(stderr).includes("forwarding request failed");
  }

  /** Until it is disposed, it does not keep the program alive. */
  unref(): void {
    this.#child.unref();
    this.#login.connection?.unref();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= this.#stop();
  }

  async #stop(): Promise<void> {
    this.#child.ref();
    try {
      this.#child.kill("SIGKILL");
    } catch { /* It has ended. */ }
    this.#login.connection?.[Symbol.dispose]();
    await this.#child.stdin.close().catch(() => {});
    for (const reader of this.#readers) reader.cancel().catch(() => {});
    await this.ended;
    await Deno.remove(this.socket).catch(() => {});
  }

  async #carry(connection: Deno.Conn): Promise<void> {
    // When either direction breaks, ssh sees its connection end, and says so.
    await Promise.allSettled([
      connection.readable.pipeTo(this.#child.stdin),
      this.#child.stdout.pipeTo(connection.writable, { preventClose: true, preventAbort: true }),
      this.#child.status.then(() => connection[Symbol.dispose]()),
    ]);
  }

  #killGroup(): void {
    try {
      Deno.kill(-this.#child.pid, "SIGKILL");
    } catch {
      // Without an unscoped --allow-run, the tether does it.
      this.#child.stdin.close().catch(() => {});
    }
  }

  #hear(logged: string, enter: (phase: Phase) => void): void {
    if (this.#hasStrayed) return;
    if (logged.endsWith(READY)) return this.#ready.resolve();
    const line = logged.replace(SOURCE_TAG, "$1");
    const { address } = this.#login;
    const dialled = address && !this.identification && /^debug1: Connecting to \S+ \[(\S+)\] port /.exec(line)?.[1];
    if (dialled && canonicalAddress(dialled) !== address) {
      this.#hasStrayed = true;
      return this.#killGroup();
    }
    const exit = /^debug3: .*channel (\d+): exit message, exitval (\d+)$/.exec(line);
    if (exit) { for (const listener of this.#exitListeners) listener(Number(exit[1]), Number(exit[2])); }
    const greeting = /^debug1: Remote protocol version (\S+), remote software version (.*)/.exec(line);
    if (greeting && !this.identification) {
      this.identification = `SSH-${greeting[1]}-${greeting[2]}`;
      this.#greeted.resolve();
      enter("handshake");
    } else if (line === "debug1: SSH2_MSG_SERVICE_ACCEPT received") enter("auth");
    else if (line.startsWith(ACCEPTED)) this.acceptedKey = line.slice(ACCEPTED.length);
    else if (/^debug1: Remote: (.*key options:.* command\b|Forced command)/.test(line)) this.hasForcedCommand = true;
    else if (line && !/^(debug\d:|Authenticated to|OpenSSH_|Transferred:|Bytes per)/.test(line)) {
      if (this.#said.push(line) > KEPT_LINES) this.#said.shift();
    }
  }

  async #readLines(stream: ReadableStream<Uint8Array>, take: (line: string) => unknown): Promise<void> {
    const reader = stream.getReader();
    this.#readers.push(reader);
    const decoder = new TextDecoder();
    let rest = "";
    for (let read; !(read = await reader.read()).done;) {
      const lines = (rest + decoder.decode(read.value, { stream: true })).split(/\r?\n/);
      rest = lines.pop()!.slice(-4096);
      for (const line of lines) take(line);
    }
    take(rest);
  }
}
