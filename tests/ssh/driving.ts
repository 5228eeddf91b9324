import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { AstuError } from "../../src/base/error.ts";
import { Log } from "../../src/base/log.ts";
import type { Exit, Phase, Phases, Streams } from "../../src/drivers/driver.ts";
import { SshDriver } from "../../src/drivers/ssh/driver.ts";
import { loadSshConfig, type SshConfigOptions } from "../../src/ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../../src/targets/target.ts";
import type { Fleet } from "../support/fleet.ts";

export const NEVER: AbortSignal = new AbortController().signal;
export const FIRST_HOST: IpTarget = { kind: "ip", address: "127.0.1.1" };

/** A driver that reads the fleet's ssh_config, has no agent, and allows for a loaded machine. */
export function driverFor(fleet: Fleet, options: Partial<SshConfigOptions> = {}, log = new Log()): SshDriver {
  const account = { home: fleet.home, localUser: fleet.user, env: {} };
  return new SshDriver(loadSshConfig({ file: fleet.sshConfig, connectTimeoutMs: 60_000, ...account, ...options }), log);
}

/** Phases that remember their order. */
export function recordPhases(): Phases & { readonly seen: Phase[] } {
  const seen: Phase[] = [];
  return { seen, enter: (phase) => void seen.push(phase), queue: (turn) => turn };
}

export interface RunOptions extends Partial<Streams> {
  readonly target?: IpTarget | SshTarget;
  readonly signal?: AbortSignal;
}

export interface Ran {
  readonly exit: Exit;
  readonly stdout: string;
  readonly stderr: string;
}

/** One task, from connecting to closing. */
export async function run(driver: SshDriver, command: string, options: RunOptions = {}): Promise<Ran> {
  const { target = FIRST_HOST, signal = NEVER, ...streams } = options;
  const stdout: Uint8Array[] = [];
  const stderr: Uint8Array[] = [];
  await using session = await driver.open(target, recordPhases(), signal);
  const exit = await session.exec(command, {
    stdout: (chunk) => void stdout.push(chunk),
    stderr: (chunk) => void stderr.push(chunk),
    willSend: () => Promise.resolve(),
    ...streams,
  }, signal);
  return { exit, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() };
}

/** Checks that a command gets through. */
export async function assertRuns(driver: SshDriver, target: IpTarget | SshTarget = FIRST_HOST): Promise<void> {
  const expected = { exit: { kind: "exited", code: 0 }, stdout: "ok\n", stderr: "" };
  assert.deepEqual(await run(driver, "echo ok", { target }), expected);
}

/** The error that `work` rejects with, whose message must hold no address, port, path or fingerprint. */
export async function failureOf(work: Promise<unknown>): Promise<AstuError> {
  const error = await work.then(() => assert.fail("it did not fail"), (thrown: unknown) => thrown);
  assert.ok(error instanceof AstuError, String(error));
  assert.doesNotMatch(error.message, /\d{3}|\/|\.test|::1/);
  assert.ok(error.suggestion);
  return error;
}

/** A server on loopback that treats each connection as `serve` does, then closes it. */
export function listen(serve: (socket: Deno.TcpConn) => Promise<unknown>): { target: IpTarget } & AsyncDisposable {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const sockets: Deno.TcpConn[] = [];
  const serving: Promise<unknown>[] = [];
  const accepting = (async () => {
    for await (const socket of listener) {
      sockets.push(socket);
      serving.push(serve(socket).catch(() => {}).finally(() => socket[Symbol.dispose]()));
    }
  })();
  return {
    target: { kind: "ip", address: "127.0.0.1", port: listener.addr.port },
    async [Symbol.asyncDispose]() {
      listener.close();
      await accepting;
      for (const socket of sockets) socket[Symbol.dispose]();
      await Promise.all(serving);
    },
  };
}

/** Reads until the other side goes away. */
export async function drain(socket: Deno.Conn): Promise<void> {
  const scratch = new Uint8Array(65536);
  while (await socket.read(scratch) !== null);
}

export async function writeAll(socket: Deno.Conn, data: string | Uint8Array): Promise<void> {
  const bytes = typeof data === "string" ? Buffer.from(data, "latin1") : data;
  for (let sent = 0; sent < bytes.length;) sent += await socket.write(bytes.subarray(sent));
}

/** A relay to the fleet. `alter` sees each piece that the server sends, and may replace it, hold it up, or cut the line. */
export function relay(
  fleet: Fleet,
  alter: (piece: Buffer, offset: number) => Uint8Array | Promise<Uint8Array> | "cut",
) {
  return listen(async (client) => {
    using server = await Deno.connect({ hostname: "127.0.0.1", port: fleet.port });
    const copy = async (from: Deno.Conn, to: Deno.Conn, change: typeof alter): Promise<void> => {
      const scratch = Buffer.alloc(65536);
      for (let count, offset = 0; (count = await from.read(scratch)) !== null; offset += count) {
        const piece = await change(scratch.subarray(0, count), offset);
        if (piece === "cut") return;
        await writeAll(to, piece);
      }
    };
    await Promise.race([copy(client, server, (piece) => piece), copy(server, client, alter)]);
  });
}
