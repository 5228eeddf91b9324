import { AstuError, type Failure } from "../base/error.ts";

/** What an error tells of the step that it ended. */
export interface StepDetails {
  readonly exitcode?: number;
  /** The host's own words, which may name it and so stay out of the message. */
  readonly detail?: string;
  /** Its end was not seen. */
  readonly unseen?: boolean;
}

export function stepError({ code, message, suggestion }: Failure, details: StepDetails = {}): AstuError {
  return new AstuError(code, message, { suggestion, details: { ...details } });
}

export function stepDetails({ details: { exitcode, detail, unseen } }: AstuError): StepDetails {
  return {
    exitcode: typeof exitcode === "number" ? exitcode : undefined,
    detail: typeof detail === "string" ? detail : undefined,
    unseen: unseen === true,
  };
}
