import { type ChildProcess, spawn } from "node:child_process";
import { text } from "../../../base/check_options.ts";
import { AstuError, toAstuError } from "../../../base/error.ts";
import { checkArgument } from "../option_rules.ts";
import type { ExecSession, Handler, ServerSession } from "../session.ts";
import { type FromHandlers, serveInWorker, type ToHandlers, type WorkerCall } from "./worker_side.ts";

/** How long handlers have to tidy up once their connection has ended. */
const GRACE_MS = 1000;
const PERMISSIONS = ["read", "write", "net", "env", "run", "sys", "ffi"] as const;

/** For each connection, by module. */
const workers = new WeakMap<AbortSignal, Map<string, ConnectionWorker>>();

/**
 * Runs a handler that a module exports in a worker. Each connection has a worker of its own for that module, so a
 * handler that crashes or spins holds up no other connection. It is a process, as Deno cannot stop a thread that spins.
 */
export function inWorker(module: URL | string, name = "default"): Handler {
  checkArgument(
    "inWorker",
    "module",
    module,
    (value) => !URL.canParse(String(value)) && "a whole URL, as import.meta.resolve gives",
  );
  checkArgument("inWorker", "name", name, text);
  const url = String(module);
  return (session) => {
    const { connectionSignal } = session;
    connectionSignal.throwIfAborted();
    const own = workers.get(connectionSignal) ?? new Map<string, ConnectionWorker>();
    workers.set(connectionSignal, own);
    if (!own.has(url)) own.set(url, new ConnectionWorker(url, connectionSignal, () => own.delete(url)));
    return own.get(url)!.serve(name, session);
  };
}

class ConnectionWorker {
  readonly #worker: ChildProcess;
  readonly #gone: AbortSignal;
  readonly #onEnd: () => void;
  readonly #sessions = new Map<
    number,
    { hear(message: Exclude<FromHandlers, { type: "crashed" }>): void; fail(error: unknown): void }
  >();
  #lastId = 0;
  #hasEnded = false;
  #grace?: ReturnType<typeof setTimeout>;

  constructor(module: string, gone: AbortSignal, onEnd: () => void) {
    this.#gone = gone;
    this.#onEnd = onEnd;
    const program = `(${serveInWorker})(${JSON.stringify(module)})`;
    const grants = PERMISSIONS.filter((name) => Deno.permissions.querySync({ name }).state === "granted");
    const flags = ["--quiet", "--no-prompt", ...grants.map((name) => `--allow-${name}`)];
    const main = `data:text/javascript,${encodeURIComponent(program)}`;
    this.#worker = spawn(Deno.build.standalone ? "deno" : Deno.execPath(), ["run", ...flags, main], {
      stdio: ["ignore", "inherit", "inherit", "ipc"],
      serialization: "advanced",
    });
    const crashed = (why: string): void => this.#end(new AstuError("UNKNOWN", `a handler's worker crashed: ${why}`));
    this.#worker.on("message", (message: FromHandlers) => {
      if (message.type === "crashed") crashed(message.message);
      else this.#sessions.get(message.id)?.hear(message);
    });
    this.#worker.on("error", ({ message }) => crashed(message));
    this.#worker.on("exit", (code, signal) => crashed(`it ended with ${signal ?? code}`));
    gone.addEventListener("abort", this.#onGone);
  }

  async serve(name: string, session: ServerSession & Partial<ExecSession>): Promise<number | void> {
    const { user, address, port, fingerprint, env, keyEnv, command, pty, signal } = session;
    const id = ++this.#lastId;
    const { promise, resolve, reject } = Promise.withResolvers<number | void>();
    const post = (message: ToHandlers): void => void (this.#sessions.has(id) && this.#send(message));
    const size = () => pty && { term: pty.term, columns: pty.columns, rows: pty.rows };
    const perform = performer(session);
    let ownError: unknown;
    this.#sessions.set(id, {
      fail: reject,
      hear(message) {
        if (message.type === "done") return resolve(message.code);
        if (message.type === "threw") {
          return reject(message.isServers ? ownError ?? signal.reason : new AstuError("UNKNOWN", message.message));
        }
        const { type, call, argument } = message;
        Promise.try(perform, type, argument).then(
          (value) => post({ id, type: "answer", call, value: value || undefined }),
          (error) => post({ id, type: "answer", call, failure: toAstuError(ownError = error).message }),
        );
      },
    });
    post({ id, type: "start", name, facts: { user, address, port, fingerprint, env, keyEnv, command }, pty: size() });
    pty?.onResize(() => post({ id, type: "resize", pty: size()! }));
    signal.addEventListener("abort", () => post({ id, type: "abort" }));
    try {
      return await promise;
    } finally {
      this.#sessions.delete(id);
      if (this.#gone.aborted && this.#sessions.size === 0) this.#end(this.#gone.reason);
    }
  }

  #send(message: ToHandlers | "gone"): void {
    // Its exit tells of a failure.
    if (!this.#hasEnded) this.#worker.send(message, () => {});
  }

  readonly #onGone = (): void => {
    if (this.#sessions.size === 0) return this.#end(this.#gone.reason);
    this.#send("gone");
    const stopped = new AstuError("CANCELED", "a handler went on after its connection had ended, and was stopped");
    this.#grace = setTimeout(() => this.#end(stopped), GRACE_MS);
  };

  #end(reason: unknown): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearTimeout(this.#grace);
    this.#gone.removeEventListener("abort", this.#onGone);
    this.#worker.kill("SIGKILL");
    this.#onEnd();
    for (const { fail } of this.#sessions.values()) fail(reason);
  }
}

/** Does for the real session what a worker asks of its copy. */
function performer(session: ServerSession): (call: WorkerCall, argument: unknown) => Promise<Uint8Array | void> {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  return async (call, argument) => {
    if (call === "readAll") return await session.readAll(argument as number | undefined);
    if (call !== "read") return await session[call].write(argument as string | Uint8Array);
    reader ??= session.stdin.getReader();
    // A copy, since a view would take its whole buffer along.
    return (await reader.read()).value?.slice();
  };
}
