import { AstuError } from "../../base/error.ts";

/** What a runtime's words mean, where they show that it could not start the program. They hold IDs, so are not the message. */
export function programFailure(said: string, viaShell: boolean): AstuError | undefined {
  const cause = { cause: new Error(said) };
  if (!/OCI runtime exec failed|unable to start container process|executable file .*not found/i.test(said)) return;
  if (!/not found|no such file/i.test(said)) {
    const message = `the container could not start the program${
      /permission denied/i.test(said) ? ": permission denied" : ""
    }`;
    return new AstuError("COMMAND_FAILED", message, { suggestion: `The runtime said: ${said}`, ...cause });
  }
  return new AstuError(
    "DEPENDENCY_MISSING",
    viaShell ? "the container has no sh" : "the container has no such program",
    {
      suggestion: viaShell
        ? "Run a program that it has, with 'astu run --no-shell PROGRAM ARGUMENT...'."
        : "Under --no-shell the first word is the program, and each argument is a word of its own.",
      ...cause,
    },
  );
}
