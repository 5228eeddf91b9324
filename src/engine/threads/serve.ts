import { AstuError, type Failure } from "../../base/error.ts";
import { relayedSecrets, type Secrets } from "../../base/secrets.ts";
import type { Task } from "../../store/records.ts";
import type { Listener } from "../events.ts";
import { type JobContext, TaskRun } from "../task_run.ts";
import { Mailbox, type Port, type Request, type ToMain, type ToWorker } from "./messages.ts";

/** Output that may be on its way to the main thread before a task waits for it to catch up. */
const UNANSWERED_BYTES = 256 << 10;

/** What a worker has from the main thread. */
export interface Borrowed {
  readonly secrets: Secrets;
  writeLog(line: string): void;
}

/** Makes, from plain data, what a worker's tasks share. Its driver is disposed when the job ends. */
export type SetUpWorker<SetUp> = (
  setUp: SetUp,
  borrowed: Borrowed,
) => Promise<Pick<JobContext, "action" | "settings" | "driver" | "check">>;

/** The worker's side: runs the tasks that it is given, and sends their events to the main thread. */
export function serveTasks<SetUp>(port: Port, setUpWorker: SetUpWorker<SetUp>): void {
  const halt = new AbortController();
  const hurry = new AbortController();
  const runs = new Map<number, TaskRun>();
  const replies = new Map<number, PromiseWithResolvers<unknown>>();
  const ready = Promise.withResolvers<Awaited<ReturnType<SetUpWorker<SetUp>>>>();
  let lastRequest = 0;

  const ask = <T>(request: Request): Promise<T> => {
    const reply = Promise.withResolvers<unknown>();
    replies.set(++lastRequest, reply);
    mailbox.send({ ...request, reply: lastRequest });
    return reply.promise as Promise<T>;
  };
  const secrets = relayedSecrets((name, args) => ask({ kind: "secret", name, args }));

  const forwarder = (): Listener => {
    let unanswered = 0;
    return (event) => {
      // A view would bring its whole buffer along, and with it other connections' bytes.
      const own = event.type === "output" ? { ...event, chunk: new Uint8Array(event.chunk) } : event;
      const request: Request = { kind: "event", event: { ...own, task: event.task.id } };
      if (event.type === "output") unanswered += event.chunk.length;
      if (event.type === "sending" || unanswered > UNANSWERED_BYTES) {
        unanswered = 0;
        return ask<void>(request);
      }
      if (event.type === "task-end") mailbox.send(request);
      else mailbox.sendLater(request);
    };
  };

  const start = async (task: Task, withStdin: boolean): Promise<void> => {
    const stdin = async function* (): AsyncIterable<Uint8Array> {
      for (let chunk; (chunk = await ask<Uint8Array | undefined>({ kind: "stdin", task: task.id }));) yield chunk;
    };
    const shared = { ...await ready.promise, secrets, halt: halt.signal, hurry: hurry.signal };
    const run = new TaskRun(task, { ...shared, emit: forwarder(), stdin: () => withStdin ? stdin() : undefined });
    runs.set(task.id, run);
    await run.run();
    runs.delete(task.id);
  };

  const mailbox = new Mailbox<ToMain, ToWorker>(port, async (message) => {
    switch (message.kind) {
      case "set-up": {
        const writeLog = (line: string): void => mailbox.sendLater({ kind: "log", line });
        return ready.resolve(setUpWorker(message.setUp as SetUp, { secrets, writeLog }));
      }
      case "start":
        return start(message.task, message.withStdin);
      case "stop":
        // Behind the start of the same task, which waits for the same thing.
        await ready.promise;
        return runs.get(message.task)?.stop(
          typeof message.reason === "string" ? message.reason : revive(message.reason),
        );
      case "reply": {
        const reply = replies.get(message.to)!;
        replies.delete(message.to);
        return message.error ? reply.reject(revive(message.error)) : reply.resolve(message.value);
      }
      case "halt":
        return halt.abort();
      case "hurry":
        return hurry.abort();
      case "close":
        await (await ready.promise).driver[Symbol.asyncDispose]();
        return mailbox.send({ kind: "closed" });
    }
  }, true);
  mailbox.send({ kind: "listening" });
}

function revive(failure: Failure): AstuError {
  return new AstuError(failure.code, failure.message, failure);
}
