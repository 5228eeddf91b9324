import { toAstuError } from "../../base/error.ts";
import { foldTargets } from "../../targets/fold.ts";
import { errorText } from "../../views/message.ts";
import { StatusLine } from "../../views/project/status_line.ts";
import { type MachineOutcome, outcomesView, withConsoleBelow } from "../../views/vm/outcomes.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { interrupted } from "./open.ts";

export interface MachineWork {
  /** What a terminal shows meanwhile. */
  readonly doing: string;
  readonly outcome: "removed" | "saved" | "restored";
  readonly snapshot?: string;
  perform(name: string, warn: (message: string) => void): Promise<void>;
  /** Runs once every machine has had its turn. Its failure is a warning. */
  finish?(warn: (message: string) => void): Promise<void>;
}

/** Does the same to each machine at once, and shows what became of each. One that fails does not stop the others. */
export async function forEachMachine(names: readonly string[], work: MachineWork, cli: Cli): Promise<ExitCode> {
  const { out, log, interrupts: { drain } } = cli;
  const { doing, outcome, snapshot } = work;
  using _signals = cli.listenForInterrupts();
  using line = new StatusLine(out.stderr, out.stdout, out.stderr, out.animated && !out.quiet && !out.verbose);
  const warnings: string[] = [];
  const left = new Set(names);
  const results = await Promise.all(names.map(async (name): Promise<MachineOutcome> => {
    line.set(0, `${doing} ${foldTargets(left)}`);
    try {
      await work.perform(name, (message) => warnings.push(message));
      return { name, outcome };
    } catch (thrown) {
      const error = thrown === drain.reason ? interrupted() : toAstuError(thrown);
      log.write("error", `${name}: ${error.code}: ${error.message}`);
      return { name, outcome: "failed", error: withConsoleBelow(error) };
    } finally {
      left.delete(name);
      line.set(0, `${doing} ${foldTargets(left)}`);
    }
  }));
  line.remove(0);
  await work.finish?.((message) => warnings.push(message)).catch((error) => {
    if (!drain.aborted) warnings.push(toAstuError(error).message);
  });
  for (const message of warnings) out.warn(message);

  const failed = results.filter(({ error }) => error);
  const failure = failed.at(0)?.error;
  out.show(outcomesView(results, snapshot), drain.aborted ? interrupted() : failure);
  for (const [message, alike] of Map.groupBy(failed, ({ error }) => error!.message)) {
    const who = foldTargets(alike.map(({ name }) => name));
    const { code, suggestion } = alike[0].error!;
    out.stderr.write(errorText({ code, message: `${who}: ${message}`, suggestion }, out.stderr));
  }
  if (failed.some(({ error }) => error!.code === "STORE_FAILED" || error!.code === "UNKNOWN")) return ExitCode.Broken;
  return failure ? ExitCode.TaskError : ExitCode.Ok;
}
