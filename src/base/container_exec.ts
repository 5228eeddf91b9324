import { AstuError } from "./error.ts";

/** What the runtime said of a command's end. With `cut` it said nothing, which is never taken for success. */
export type ExecEnd =
  | { readonly kind: "exited"; readonly code: number }
  | { readonly kind: "failed"; readonly message: string }
  | { readonly kind: "cut" };

/** Takes output. A promise holds the rest back until it settles. */
export type ExecSink = (chunk: Uint8Array, stream: "stdout" | "stderr") => void | Promise<void>;

/** The request left and no definite refusal came back, so its command may have started. */
export class Unanswered extends AstuError {}
