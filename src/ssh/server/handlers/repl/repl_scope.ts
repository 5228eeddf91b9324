import { AsyncLocalStorage } from "node:async_hooks";
import { formatWithOptions, inspect, types } from "node:util";
import { type Context, createContext, runInContext } from "node:vm";

type Report = (thrown: unknown) => void;

/** Tells the unhandled rejections of what a REPL started from the application's own, which stay as fatal as they were. */
export function catchStrays(): AsyncLocalStorage<Report> {
  const origin = new AsyncLocalStorage<Report>();
  // Never removed: a promise may reject long after its session has ended.
  addEventListener("unhandledrejection", (event) => {
    const report = origin.getStore();
    if (!report) return;
    event.preventDefault();
    report(event.reason);
  });
  return origin;
}

/** What was thrown, without the stack, which would show the REPL's own frames. */
export function describeThrown(thrown: unknown): string {
  try {
    return types.isNativeError(thrown) ? `${thrown.name}: ${thrown.message}` : `Uncaught ${inspect(thrown)}`;
  } catch {
    return "Uncaught value that cannot be shown";
  }
}

/** One session's variables, over the application's objects and the process's globals. */
export class ReplScope implements Disposable {
  readonly #context: Context = createContext();
  readonly #origin: AsyncLocalStorage<Report>;
  readonly #report: Report;
  readonly #timers = new Set<ReturnType<typeof setTimeout>>();

  constructor(objects: object, origin: AsyncLocalStorage<Report>, print: (text: string) => void) {
    this.#origin = origin;
    this.#report = (thrown) => print(describeThrown(thrown));
    const log = (...values: unknown[]): void => print(formatWithOptions({}, ...values));
    const guarded = (callback: (...args: unknown[]) => unknown, args: unknown[] = []): void => {
      try {
        callback(...args);
      } catch (thrown) {
        this.#report(thrown);
      }
    };
    const timer = (repeats: boolean) => (callback: () => unknown, ms?: number, ...args: unknown[]) => {
      const id: ReturnType<typeof setTimeout> = (repeats ? setInterval : setTimeout)(() => {
        if (!repeats) this.#timers.delete(id);
        guarded(callback, args);
      }, ms);
      this.#timers.add(id);
      return id;
    };
    const builtIn = new Set<string>(runInContext("Object.getOwnPropertyNames(globalThis)", this.#context));
    for (const name of Object.getOwnPropertyNames(globalThis)) {
      if (builtIn.has(name)) continue;
      // Read late, as some globals cost time or a permission.
      Object.defineProperty(this.#context, name, {
        configurable: true,
        get: () => Reflect.get(globalThis, name),
        set: (value) => this.define(name, value),
      });
    }
    const own = {
      console: { log, info: log, warn: log, error: log, debug: log, dir: log },
      setTimeout: timer(false),
      setInterval: timer(true),
      queueMicrotask: (callback: () => unknown) => queueMicrotask(() => guarded(callback)),
    };
    for (const [name, value] of Object.entries({ ...own, ...objects })) this.define(name, value);
  }

  define(name: string, value: unknown): void {
    Object.defineProperty(this.#context, name, { value, configurable: true, enumerable: true, writable: true });
  }

  /** Runs a compiled input. `timeout` bounds the time until it first awaits. */
  run(script: string, timeout: number): Promise<{ value?: unknown }> {
    return this.#origin.run(this.#report, () => runInContext(script, this.#context, { timeout, filename: "repl" }));
  }

  [Symbol.dispose](): void {
    for (const id of this.#timers) clearTimeout(id);
  }
}
