import type { Failure } from "../../base/error.ts";
import type { HostEnd } from "../../engine/detached/visit.ts";
import { CANCELED_BY_USER, timedOut } from "../../engine/outcome.ts";
import type { Program } from "../shell/wrapper.ts";
import { REFUSALS } from "./folder_script.ts";

type Outcome = HostEnd["outcome"];

const CHECK_FIRST = "Check what it did before you run it again.";
const GONE: Failure = {
  code: "FILE_NOT_FOUND",
  message: "its folder on the target is gone, and its result with it",
  suggestion: `The target was replaced or cleaned, or the folder lay uncollected for 30 days. ${CHECK_FIRST}`,
};
const RESTARTED: Failure = {
  code: "HOST_RESTARTED",
  message: "the target restarted before the command ended",
  suggestion: `'astu output' shows how far it got. ${CHECK_FIRST}`,
};
const UNWATCHED: Failure = {
  code: "COMMAND_FAILED",
  message: "the shell that waited for the command on the target was killed",
  suggestion: "The command may have run, or still be running. Check before you run it again.",
};
const FILLED_UP: Failure = {
  code: "HOST_DISK_FULL",
  message: "the target's disk filled up, so the output is not whole",
  suggestion: "The command was left to run. Make room there, or give a smaller --max-output.",
};
const NOT_STARTED: Failure = {
  code: "COMMAND_FAILED",
  message: "the target could not start a detached command, so nothing ran",
  suggestion: "Check that its disk has room, and that the user may start processes. Or drop --detach.",
};

/** How a command ended, from the facts that its follower found. */
export function readEnd(facts: readonly string[], program: Program, timeout: number, isCanceled: boolean): HostEnd {
  const [, how, from, to] = facts.find((fact) => /^exit_\w+(_[\d.]+){2}$/.test(fact))?.split("_") ?? [];
  const elapsed = how === undefined ? undefined : Math.max((Number(to) - Number(from)) * 1000, 0);
  const has = (fact: string): boolean => facts.includes(fact);
  const failed = (error: Failure): Outcome => ({ status: "failed", error });
  const outcome = (): Outcome => {
    if (has("gone")) return { status: "lost", error: GONE };
    // A shutdown may reach the command a moment before the shell that waits for it.
    if (has("restarted") && (how === undefined || how === "143" || how === "137")) return failed(RESTARTED);
    if (how === "stopped") {
      return failed(timeout > 0 && !(isCanceled && elapsed! < timeout) ? timedOut(timeout) : CANCELED_BY_USER);
    }
    if (has("void")) return failed(has("full") ? REFUSALS.full : isCanceled ? CANCELED_BY_USER : NOT_STARTED);
    if (how === undefined) return { status: "lost", error: has("full") ? FILLED_UP : UNWATCHED };
    const exitcode = Number(how);
    if (!has("begun")) return failed(program.failures?.[exitcode] ?? NOT_STARTED);
    if (has("full")) return { ...failed(FILLED_UP), exitcode };
    return { status: exitcode === 0 ? "complete" : "failed", exitcode, ...has("open") && { endedBy: "exit" } };
  };
  return { outcome: outcome(), elapsed };
}
