import { Buffer } from "node:buffer";
import { AstuError, toAstuError } from "../base/error.ts";
import type { Sink } from "../drivers/driver.ts";
import type { Action, TaskContext } from "../engine/action.ts";
import { isSshHost } from "../targets/target.ts";
import { installCommand } from "./setup_command.ts";

export interface SetupOptions {
  /** What the proof logs in with. */
  readonly keyFile: string;
  /** The public key, as a line of authorized_keys. */
  readonly line: string;
  readonly fingerprint: string;
}

/** Of what the host says, so many characters. The answer comes last, or ahead of a log-out script's words. */
const KEPT = 4096;

/** Installs a public key, and proves it with a fresh log-in. `makeKey` is for a key that has no file yet. */
export function setupAction(options: SetupOptions, makeKey?: () => Promise<void>): Action {
  const { keyFile, line, fingerprint } = options;
  const command = installCommand(line);
  return {
    name: "setup",
    command: `install the key ${keyFile}`,
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: "none",
    notes: [["key", makeKey ? "will be made: ed25519, with no passphrase" : fingerprint]],
    options,
    prepare: makeKey,
    preview: () => command,
    async perform(task) {
      const { driver, target, phases, io, signal } = task;
      if (target.kind === "vm") {
        throw new AstuError("TARGET_INVALID", "a virtual machine has a key of its own, and needs no set-up");
      }
      if (!isSshHost(target)) {
        throw new AstuError("TARGET_INVALID", "a key can be installed only over SSH", {
          suggestion: "Name the hosts with -T.",
        });
      }
      {
        await using session = await driver.open(target, phases, signal);
        phases.enter("exec");
        let said = "";
        const stdout: Sink = (chunk) => (said = (said + Buffer.from(chunk)).slice(-KEPT), io.stdout(chunk));
        const exit = await session.exec(command, { ...io, stdout }, signal);
        if (exit.kind !== "exited" || exit.code !== 0) return exit;
        if (!/^(?:installed|already there)\r?$/m.test(said)) throw ignored();
      }
      await prove(task, keyFile);
      await io.stdout(new TextEncoder().encode("verified\n"));
      return { kind: "exited", code: 0 };
    },
  };
}

function ignored(): AstuError {
  return new AstuError("COMMAND_FAILED", "the host ran something else, so the key was not installed", {
    suggestion: "It may have a ForceCommand or a restricted shell. Add the key to its authorized_keys by other means.",
  });
}

async function prove({ driver, target, phases, signal }: TaskContext, onlyKey: string): Promise<void> {
  try {
    await using _session = await driver.open(target, phases, signal, { onlyKey });
  } catch (thrown) {
    const cause = toAstuError(thrown);
    if (cause.code !== "SSH_AUTH_FAILED") throw thrown;
    throw new AstuError("SSH_AUTH_FAILED", "the key is installed, but a log-in with it alone failed", {
      suggestion: "Likely causes: others may write to the home folder there (chmod go-w ~); the key's line has " +
        "options such as from=; or sshd's AuthorizedKeysFile, PubkeyAuthentication or AuthenticationMethods rules " +
        `it out. The log-in said: ${cause.message}. ${cause.suggestion ?? ""}`.trimEnd(),
      cause,
    });
  }
}
