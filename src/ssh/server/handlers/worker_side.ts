import type { Handler, Pty, ServerSession, SessionOutput } from "../session.ts";

type Size = Omit<Pty, "onResize">;
export type WorkerCall = "stdout" | "stderr" | "read" | "readAll";

/** What the server tells a worker of the session `id`. */
export type ToHandlers =
  & { readonly id: number }
  & (
    | { readonly type: "start"; readonly name: string; readonly facts: object; readonly pty?: Size }
    | { readonly type: "answer"; readonly call: number; readonly value?: Uint8Array; readonly failure?: string }
    | { readonly type: "resize"; readonly pty: Size }
    | { readonly type: "abort" }
  );

/** What a worker tells the server. `isServers` says that what was thrown came from the server itself. */
export type FromHandlers =
  & { readonly id: number }
  & (
    | { readonly type: WorkerCall; readonly call: number; readonly argument?: string | Uint8Array | number }
    | { readonly type: "done"; readonly code: number | void }
    | { readonly type: "crashed"; readonly message: string }
    | { readonly type: "threw"; readonly message: string; readonly isServers: boolean }
  );

/** The whole program of a worker. It is sent there as text, so it may use no value from outside itself. */
export function serveInWorker(module: string): void {
  const MOST_WAITING_BYTES = 16 * 1024 * 1024;
  const { process } = globalThis;
  const post = (message: FromHandlers): void => void process.send!(message);
  const sessions = new Map<number, (message: ToHandlers) => void>();
  const servers = new WeakSet<object>();
  const fromServer = (message: string): Error => {
    const error = new Error(message);
    servers.add(error);
    return error;
  };
  const crash = (event: Event, thrown: unknown): void => {
    // Otherwise Deno would print it on the application's stderr.
    event.preventDefault();
    post({ id: 0, type: "crashed", message: String(thrown) });
  };
  addEventListener("error", (event) => crash(event, event.error));
  addEventListener("unhandledrejection", (event) => crash(event, event.reason));
  process.on("disconnect", () => process.exit());

  async function serve({ id, name, facts, pty: size }: ToHandlers & { type: "start" }): Promise<void> {
    const abort = new AbortController();
    const calls = new Map<number, PromiseWithResolvers<Uint8Array | undefined>>();
    const listeners: (() => void)[] = [];
    const pty = size && { ...size, onResize: (listener: () => void) => void listeners.push(listener) };
    let [lastCall, waiting] = [0, 0];
    let written: Promise<void> = Promise.resolve();
    const ask = (type: WorkerCall, argument?: string | Uint8Array | number): Promise<Uint8Array | undefined> => {
      calls.set(++lastCall, Promise.withResolvers());
      post({ id, type, call: lastCall, argument });
      return calls.get(lastCall)!.promise;
    };
    // One write is sent at a time, so that a handler which writes without waiting cannot flood the server.
    const output = (stream: "stdout" | "stderr"): SessionOutput => ({
      write(data) {
        if (waiting > MOST_WAITING_BYTES) throw new Error("over 16 MiB of output is waiting: await each write");
        const copy = typeof data === "string" ? data : new Uint8Array(data);
        const cost = waiting === 0 ? 1 : copy.length + 512;
        waiting += cost;
        return written = written.then(() => ask(stream, copy)).then(() => void (waiting -= cost));
      },
    });
    sessions.set(id, (message) => {
      if (message.type === "abort") abort.abort(fromServer("the session was closed"));
      else if (message.type === "resize") {
        Object.assign(pty!, message.pty);
        for (const listener of listeners) listener();
      } else if (message.type === "answer") {
        const { resolve, reject } = calls.get(message.call)!;
        calls.delete(message.call);
        if (message.failure === undefined) resolve(message.value);
        else reject(fromServer(message.failure));
      }
    });
    const stdin = new ReadableStream<Uint8Array>({
      async pull(controller) {
        const piece = await ask("read");
        if (piece) controller.enqueue(piece);
        else controller.close();
      },
    }, { highWaterMark: 0 });
    const session = {
      ...facts,
      pty,
      stdin,
      stdout: output("stdout"),
      stderr: output("stderr"),
      signal: abort.signal,
      connectionSignal: connection.signal,
      readAll: (limit?: number) => ask("readAll", limit),
    } as ServerSession;
    try {
      const handler: Handler = (await import(module))[name];
      if (typeof handler !== "function") throw new Error(`${module} exports no function as ${name}`);
      const code = await handler(session);
      await written;
      post({ id, type: "done", code });
    } catch (thrown) {
      await written;
      post({ id, type: "threw", message: String(thrown), isServers: servers.has(thrown as object) });
    } finally {
      sessions.delete(id);
    }
  }

  const connection = new AbortController();
  process.on("message", (data: ToHandlers | "gone") => {
    if (data === "gone") connection.abort(fromServer("the connection has ended"));
    else if (data.type === "start") serve(data);
    else sessions.get(data.id)?.(data);
  });
}
