import type { LocalTarget } from "../targets/target.ts";
import { attend, spawnGroup } from "./child_process.ts";
import type { Driver, Phases, Session } from "./driver.ts";

const SESSION: Session = {
  async exec(command, io, signal) {
    await io.willSend();
    // The -- keeps a command that starts with a dash from being read as the shell's own option.
    return await attend(spawnGroup("/bin/sh", ["-c", "--", command], io.stdin !== undefined), io, signal);
  },
  [Symbol.asyncDispose]: () => Promise.resolve(),
};

/** This machine, through `sh -c`. */
export class LocalDriver implements Driver<LocalTarget> {
  open(): Promise<Session> {
    return Promise.resolve(SESSION);
  }

  ping(_target: LocalTarget, phases: Phases): Promise<Uint8Array> {
    phases.enter("ping");
    return Promise.resolve(new Uint8Array());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }
}
