import { Announcement } from "../../../base/shell/announcement.ts";
import { within } from "../../../base/time/awake_clock.ts";
import { drainScript } from "../../../base/shell/drain_script.ts";
import type { ProcessGroup } from "../../../base/shell/process_group.ts";
import { remoteGroup, type RunBeside } from "../../../base/shell/remote_group.ts";
import { connectionMates } from "./connection_mates.ts";

/** What is known of a server before it has run anything. */
export interface ServerFacts {
  /** Its first line, such as `SSH-2.0-OpenSSH_9.2p1`. */
  readonly identification: string;
  /** Whether it has said that our key may run only one fixed command. */
  readonly hasForcedCommand: boolean;
  /** Whether it would signal the command's group at our request. */
  readonly takesSignals: boolean;
}

/** On a Unix host. */
export function isOpenSsh({ identification }: Pick<ServerFacts, "identification">): boolean {
  return /-OpenSSH(?!_for_Windows)/.test(identification);
}

const UNIX_SERVER = /-(OpenSSH(?!_for_Windows)|dropbear)/;
/** What no device's command line takes, and what may leave children behind. Devices have pipes and quotes too. */
const SHELL_CODE = /[;&$`()<>\n]|^\s*(?:[\w.-]*\/|~|\w+=|(?:exec|nohup|sudo|env|(?:ba|da|k|z)?sh)\s)/;
/** These would find a shell that waits for them, by the pattern in its own arguments. */
const LISTS_PROCESSES =
  /^\s*(?:sudo\s+)?(?:[\w./-]*\/)?(?:pgrep|pkill|ps)[ \t](?:[^;&|\n'"\\]|\\.|'[^'\n]*'|"(?:[^"\\\n]|\\.)*")*\s*$/;
/** How long a kill waits for the marker of a command that has only just been sent. */
const MARKER_MS = 700;

/**
 * A command as it is sent over SSH. Only a second session can end it where the server will not, but a server with a
 * `ForceCommand` would run that once more. So the command follows a marker, which names its process group. To hear the
 * marker proves that a POSIX shell runs what it is given, and no second session is opened without that proof.
 */
export class RemoteCommand {
  readonly text: string;
  /** Absent where the command goes as it was given. */
  readonly announcement?: Announcement;
  readonly #isDropbear: boolean;

  constructor(command: string, server: ServerFacts, asIs = false) {
    const isMarked = !asIs && !server.hasForcedCommand && UNIX_SERVER.test(server.identification) &&
      (!server.takesSignals || SHELL_CODE.test(command));
    this.#isDropbear = server.identification.includes("-dropbear");
    this.text = command;
    if (!isMarked) return;
    this.announcement = new Announcement("${g:-$PPID}");
    // sh, fish and csh read this alike. If astu has left before the marker, nobody could end the command, so it never starts.
    const say = `trap "" PIPE; read 2>&- x x x x g x </proc/$$/stat; ${this.announcement.echo} || kill -9 $PPID`;
    this.text = `sh -c 'g=; ${say}'; ${LISTS_PROCESSES.test(command) ? "exec " : ""}${command}`;
  }

  /** Its processes, as a second session reaches them. What earlier commands left is spared, where it `followsOthers`. */
  group(run: RunBeside, followsOthers: boolean): ProcessGroup {
    const { announcement } = this;
    const id = Promise.resolve(announcement && within(MARKER_MS, () => announcement.pid));
    return this.#isDropbear ? connectionMates(run, id, followsOthers) : remoteGroup(run, id);
  }

  /** Has the host go on reading the output that its children hold open. */
  async handOver(run: RunBeside): Promise<void> {
    if (this.announcement?.isHeard) await run(drainScript({ session: await this.announcement.pid }));
  }
}
