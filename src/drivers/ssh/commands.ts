import { AstuError } from "../../base/error.ts";
import { RemoteCommand, type ServerFacts } from "../../ssh/client/session/remote_command.ts";
import type { Exit, Streams } from "../driver.ts";

/** The commands of one task over SSH. A host that ran something else for the first is sent no second. */
export class SshCommands {
  #count = 0;
  #obeys?: boolean;

  get hasSeveral(): boolean {
    return this.#count > 1;
  }

  /** Whether a marker has been heard. */
  get obeys(): boolean {
    return this.#obeys === true;
  }

  /** Throws where no more may be sent. */
  checkNext(): void {
    if (this.#obeys === false) throw noShell();
  }

  next(command: string, server: ServerFacts, { asIs }: Streams): RemoteCommand {
    this.#count++;
    return new RemoteCommand(command, server, asIs);
  }

  /** Learns from a command's end, and explains a failure that its marker may have caused. */
  ended({ announcement }: RemoteCommand, exit: Exit): Exit {
    if (announcement) this.#obeys ||= announcement.isHeard;
    const failedUnheard = announcement && !this.#obeys && exit.kind === "exited" && exit.code !== 0;
    return failedUnheard ? { ...exit, laterError: noShell() } : exit;
  }
}

function noShell(): AstuError {
  return new AstuError(
    "COMMAND_FAILED",
    "the command did not start: it has a syntax error, or the host runs no POSIX shell",
    {
      suggestion: "Its stderr may say which. For a device or a forced command, use 'astu run --as-is'.",
    },
  );
}
