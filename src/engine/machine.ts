import type { MachineLimits } from "./concurrency.ts";

/** The lowest default of any system that astu runs on. */
const ASSUMED_OPEN_FILES = 256;

export interface ThisMachine extends MachineLimits {
  /** For the log. */
  readonly limits: string;
  /** As under `nohup`. */
  readonly ignoresHangup: boolean;
}

/** Deno keeps /proc from a program with named permissions, so a shell is asked for what it inherits. */
export function inspectMachine(): ThisMachine {
  const processors = navigator.hardwareConcurrency;
  try {
    const { stdout, success: ignoresHangup } = new Deno.Command("/bin/sh", {
      args: ["-c", "ulimit -n; ulimit -a; kill -HUP $$"],
      stdin: "null",
    })
      .outputSync();
    const [files, ...all] = new TextDecoder().decode(stdout).trim().split("\n");
    const limits = all.map((line) => line.replace(/\s+/g, " ")).join(", ");
    return {
      processors,
      limits,
      ignoresHangup,
      openFileLimit: files === "unlimited" ? Infinity : Number(files) || ASSUMED_OPEN_FILES,
    };
  } catch {
    return { processors, limits: "unknown", ignoresHangup: false, openFileLimit: ASSUMED_OPEN_FILES };
  }
}
