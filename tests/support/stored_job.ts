import { Buffer } from "node:buffer";
import { uuidV7 } from "../../src/base/uuid.ts";
import { recorder } from "../../src/engine/recorder.ts";
import type { JobSettings } from "../../src/engine/settings.ts";
import type { StoredOutput } from "../../src/store/output/body_reader.ts";
import { createJob } from "../../src/store/writing/create_job.ts";
import { DataFolder } from "../../src/store/data_folder.ts";
import { findJob } from "../../src/store/queries/jobs.ts";
import { TOKENS } from "../../src/base/tokens.ts";
import { FIELDS, type Task } from "../../src/store/records.ts";
import { Selection, type SelectionFilter } from "../../src/store/queries/selection.ts";
import { openStore, type Store } from "../../src/store/store.ts";

const PHASES = ["connect", "handshake", "auth", "exec"].map((phase) => ({ phase, startedAt: 1.7e15, duration: 1234 }));

export interface Said {
  host: string;
  param?: string;
  /** What the task writes to stdout, in the pieces that it arrives in. */
  pieces: (string | Uint8Array)[];
}

/** A store in a folder of its own, which goes with it. */
export function tempStore(): Store {
  const store = openStore(new DataFolder(Deno.makeTempDirSync()));
  const dispose = () => {
    store[Symbol.dispose]();
    Deno.removeSync(store.folder.path, { recursive: true });
  };
  return { ...store, [Symbol.dispose]: dispose };
}

/** Stores a job whose tasks said these things, by the path that a real one takes. Returns a way to ask about it. */
export function storeJob(store: Store, said: readonly Said[], settings: Partial<JobSettings> = {}) {
  const tasks: Task[] = said.map(({ host, param }, index) => ({
    id: index + 1,
    param,
    on: { target: { kind: "ssh", host: `h${index + 1}` }, identity: host, host, user: "root" },
  }));
  const id = uuidV7();
  const targets = tasks.map(({ on }) => on);
  using writer = createJob(store, { id, action: "run", command: "x", fields: FIELDS, settings: {}, targets, tasks });
  const emit = recorder(writer, { maxOutput: 0, dedupe: TOKENS, ...settings } as JobSettings);
  for (const [index, task] of tasks.entries()) {
    emit({ type: "task-start", task, at: 0 });
    for (const piece of said[index].pieces) {
      emit({
        type: "output",
        task,
        stream: "stdout",
        chunk: typeof piece === "string" ? new TextEncoder().encode(piece) : piece,
      });
    }
    emit({ type: "task-end", task, outcome: { status: "complete", exitcode: 0 }, phases: PHASES });
  }
  writer.finish();
  return (filter?: SelectionFilter) => new Selection(store, findJob(store, id), filter);
}

export function bytesOf(output: StoredOutput | null): Uint8Array {
  return new Uint8Array(Buffer.concat([...output?.pieces() ?? []]));
}

export function textOf(output: StoredOutput | null): string {
  return new TextDecoder().decode(bytesOf(output));
}
