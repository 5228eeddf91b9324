import type { ProcessGroup } from "../../base/shell/process_group.ts";

/** The process group that `pid` leads on this machine. `leader` is that process, where it is astu's own child. */
export function localGroup(pid: number, leader?: Deno.ChildProcess): ProcessGroup {
  return {
    signal(name) {
      const signal = `SIG${name}` as const;
      // Twice would start a trap twice. But a child may have yet to make its group, and signalling a group needs an
      // unscoped --allow-run.
      if (name === "TERM" && send(-pid, signal) === "sent") return Promise.resolve(true);
      try {
        leader?.kill(signal);
      } catch { /* It has ended, or belongs to another user by now. */ }
      return Promise.resolve(name === "TERM" || send(-pid, signal) !== "refused");
    },
    isAlive: () => Promise.resolve(send(-pid, 0) === "sent"),
  };
}

function send(pid: number, signal: Deno.Signal | 0): "sent" | "gone" | "refused" {
  try {
    Deno.kill(pid, signal);
    return "sent";
  } catch (error) {
    return error instanceof Deno.errors.NotFound ? "gone" : "refused";
  }
}
