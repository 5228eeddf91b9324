import { AstuError, toAstuError } from "../base/error.ts";
import { jsonDocument } from "../views/formats/json.ts";
import type { Screen } from "../views/terminal/screen.ts";
import type { Cli } from "./cli.ts";
import { ExitCode, exitCodeFor } from "./exit_code.ts";
import { usage } from "./flag.ts";
import { ALLOW_NET, HELP, LOG_LEVEL, NO_UPDATE_CHECK, VERSION } from "./flags/global.ts";
import { Output } from "./terminal/output.ts";
import { type CommandLine, parseCommandLine } from "./parse_command_line.ts";
import { exitProcess, insideSandbox, runInSandbox } from "./sandbox.ts";
import { built } from "./self_update/built.ts";

/** Runs the command line, and ends the process with its exit code. `entry` is the URL of the module that calls it. */
export async function main(version: string, entry: string): Promise<never> {
  const env = Deno.env.toObject();
  const line = await parseCommandLine(Deno.args, env);
  const out = new Output(line.args, env);
  let cli: (Cli & Disposable) | undefined;

  const exit = (own: ExitCode): never => {
    const code = Math.max(own, cli?.interrupts.exitCode ?? ExitCode.Ok);
    cli?.log.write("info", `exit code ${code}`);
    cli?.[Symbol.dispose]();
    return exitProcess(code);
  };
  const fail = (thrown: unknown): never => {
    const error = explained(thrown, cli);
    cli?.log.write("error", `${error.code}: ${error.message}`);
    try {
      out.fail(error);
    } catch { /* Stdout is what failed, and stderr has said so. */ }
    return exit(exitCodeFor(error.code));
  };
  addEventListener("error", (event) => fail(event.error));
  addEventListener("unhandledrejection", (event) => fail(event.reason));

  try {
    if (await showHelp(line, out, version)) return exit(ExitCode.Ok);
    const { args, command, error } = line;
    if (error) throw error;
    if (!command) {
      const next = line.family
        ? "Choose one of those."
        : "Try 'astu demo', or on a host of yours: astu run -T HOST uptime";
      throw usage("no command was given", next);
    }
    if (command.formats && !command.formats.includes(out.format)) {
      throw usage(`${args.spelling} has no ${out.format} form`, `Choose from ${command.formats.join(", ")}.`);
    }
    const allowed = args.all(ALLOW_NET).flat();
    if (allowed.length > 0 && !insideSandbox()) {
      const holder = await (await import("./holder_place.ts")).holderSocket({ version, entry, allowNet: allowed, env });
      return exitProcess(await runInSandbox(entry, allowed, [holder, env.SSH_AUTH_SOCK]));
    }
    const logLevel = command.defaults?.get(LOG_LEVEL);
    if (logLevel && !args.has(LOG_LEVEL)) args.add(LOG_LEVEL, logLevel);
    cli = (await import("./cli.ts")).Cli.open(args, out, env, version, entry);
    if (!command.opensStoreItself) cli.workspace.store();
    const code = await command.run(args, cli);
    out.finish();
    const isWatched = out.stdout.terminal && out.stderr.terminal && out.format === "text" && !out.quiet;
    const mayLook = allowed.length === 0 && !args.has(NO_UPDATE_CHECK) && line.entry?.name !== "self-update";
    if (built.astuReleaseUrl && isWatched && mayLook) {
      (await import("./self_update/notice.ts")).noticeNewerVersion(cli, version);
    }
    return exit(code);
  } catch (thrown) {
    return fail(thrown);
  }
}

/** Shows the help or the version, if that is what was asked for. */
async function showHelp(
  { args, family, entry, command, error }: CommandLine,
  out: Output,
  version: string,
): Promise<boolean> {
  const show = (key: string, value: string, text: string): true => {
    out.stdout.writeAll(out.format === "json" ? jsonDocument({ [key]: value }) : [text]);
    return true;
  };
  if (error && args.has(HELP) && !family && !entry) {
    const text = await (await import("./help/help.ts")).topicHelp(args.spelling, out.stdout);
    if (text) return show("help", text, text);
  }
  // `astu run df -h` is ambiguous, and no call for help.
  if (error && (args.operands.length > 0 || (args.spelling && !entry))) return false;
  if (args.has(VERSION)) return show("version", version, `astu ${version}\n`);
  if (!args.has(HELP) && Deno.args.length > (family ? 1 : 0)) return false;
  const { briefHelp, commandHelp, commandList } = await import("./help/help.ts");
  const overview = (screen: Screen): string => family ? commandList(screen, family) : briefHelp(screen);
  if (!args.has(HELP)) {
    out.stderr.write(`${overview(out.stderr)}\n`);
    return false;
  }
  const text = entry && command ? commandHelp(entry, command, out.stdout) : overview(out.stdout);
  return show("help", text, text);
}

/** A fault in astu itself gets its stack in the log, and a pointer to that on the screen. */
function explained(thrown: unknown, cli: Cli | undefined): AstuError {
  const error = toAstuError(thrown);
  if (error.code !== "UNKNOWN" || error.suggestion || !cli) return error;
  cli.log.write("error", String(thrown instanceof Error ? thrown.stack : thrown));
  return new AstuError("UNKNOWN", error.message, {
    suggestion: `This is a fault in astu. Please report it, with ${cli.folder.log(cli.runId)}.`,
  });
}
