import { Wrapper } from "../../actions/shell/wrapper.ts";
import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import { askSh } from "./ask.ts";
import type { MissingTool } from "./locate.ts";
import { installCommands, PACKAGE_MANAGERS, packageFor, type PackageManager } from "./packages.ts";

/** An account's PATH often lacks the folders of its package manager, and of what that runs. */
const SYSTEM_PATH = 'export PATH="$PATH:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:' +
  '/opt/homebrew/bin:/home/linuxbrew/.linuxbrew/bin"';

export interface Installer {
  readonly manager: PackageManager;
  readonly sudo: boolean;
}

/** What would be run on one host. */
export interface Installation extends Installer {
  readonly tools: readonly string[];
  readonly commands: readonly string[];
}

/** The host's package manager, if astu knows it. */
export async function findInstaller(session: Session, signal: AbortSignal): Promise<Installer | undefined> {
  const script = `${SYSTEM_PATH}
    [ "$(id -u)" = 0 ] && echo root
    for manager in ${PACKAGE_MANAGERS.map(shellQuote).join(" ")}; do
      command -v "$manager" >/dev/null && echo "$manager"
    done`;
  const lines = await askSh(session, script, signal);
  const manager = PACKAGE_MANAGERS.find((name) => lines.includes(name));
  // Homebrew refuses to run as root.
  return manager && { manager, sudo: manager !== "brew" && !lines.includes("root") };
}

/** Covers the absent tools that have a known package. One that is only off the PATH is not installed again. */
export function planInstallation(missing: readonly MissingTool[], installer: Installer): Installation | undefined {
  const known = missing.flatMap(({ tool, folder }) => {
    const name = folder === undefined && packageFor(tool, installer.manager);
    return name ? [{ tool, name }] : [];
  });
  if (known.length === 0) return undefined;
  const commands = installCommands(installer.manager, known.map(({ name }) => name));
  return { ...installer, tools: known.map(({ tool }) => tool), commands };
}

/** Runs installations. The tasks of a job share one, and so the count of tries of sudo's password. */
export class InstallRunner {
  readonly #plain = new Wrapper(undefined);
  readonly #sudo = new Wrapper({});

  /**
   * Gives the package manager's failure, and throws if its end was not seen. Only the last command counts: one broken
   * source fails a refresh, and may not matter.
   */
  async run(
    session: Session,
    { manager, sudo, commands }: Installation,
    task: TaskContext,
  ): Promise<AstuError | undefined> {
    const body = ["exec </dev/null", SYSTEM_PATH, "umask 022", ...commands].join("\n");
    const exit = await (sudo ? this.#sudo : this.#plain).run(session, { body }, task, task.io, task.signal);
    if (exit.kind === "lost") throw exit.error;
    if (exit.kind === "killed") throw task.signal.reason;
    if (exit.kind === "exited" && exit.code === 0) return undefined;
    const ending = exit.kind === "exited" ? `exited with ${exit.code}` : `was ended by ${exit.signal}`;
    return new AstuError("COMMAND_FAILED", `${manager} ${ending}`, { suggestion: "'astu output' shows what it said." });
  }
}
