import type { Chunk } from "../output/chunk.ts";
import type { EndedBy, Field, JobTarget, PhaseRecord, Shard } from "../records.ts";
import type { Stored } from "../output/body_writer.ts";
import type { InputDigests } from "../writing/shard_inputs.ts";
import type { FinalStatus } from "../task_status.ts";

/** docs/reference/formats.md describes the stream. A change that an older astu would misread needs a new version. */
export const FORMAT = "astu-export";
export const EXPORT_VERSION = 1;

/** One job as it ran somewhere, which is all of an imported job or one shard of it. */
export interface Part {
  readonly id: string;
  readonly name: string | null;
  readonly startedAt: number;
  /** With `resumes`, this tells one state of the job from another. */
  readonly openedAt: number;
  readonly resumes: number;
  readonly action: string;
  readonly command: string;
  readonly fields: readonly Field[];
  readonly targetCount: number;
  readonly taskCount: number;
  readonly shard?: Shard;
  readonly inputs: InputDigests;
}

/** What the output limit left out of a body. */
export interface Cut {
  readonly head: number;
  readonly cut: number;
  readonly slack: number;
  /** Of bytes that are gone, so it cannot be worked out again. */
  readonly hash: Uint8Array;
}

export interface ExportedTask {
  readonly attempts: readonly Omit<ExportedTask, "param" | "attempts">[];
  readonly param: string | null;
  readonly status: FinalStatus;
  readonly sent: boolean;
  readonly exitcode: number | null;
  readonly error: string | null;
  readonly errorCode: string | null;
  readonly suggestion: string | null;
  readonly endedBy: EndedBy | null;
  /** Its `body` counts from 1 within the stream. */
  readonly stdout: Stored | null;
  readonly stderr: Stored | null;
  readonly phases: readonly PhaseRecord[];
}

/** A line between a stream's first and last. Tasks follow their target, and a body follows its chunks. */
export type ExportEntry =
  | { readonly type: "target"; readonly on: JobTarget; readonly place: number }
  | { readonly type: "chunk"; readonly chunk: Chunk }
  | { readonly type: "body"; readonly cut?: Cut }
  | { readonly type: "task"; readonly task: ExportedTask };
