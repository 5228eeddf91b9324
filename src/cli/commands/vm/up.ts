import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { foldTargets } from "../../../targets/fold.ts";
import { upView } from "../../../views/vm/machines.ts";
import { withConsoleBelow } from "../../../views/vm/outcomes.ts";
import { UpProgress } from "../../../views/vm/up_progress.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { defaultImage, IMAGE_FLAGS, readImage } from "../../flags/vm_image.ts";
import { ACCELERATOR, MACHINE_FLAGS, readMachineOptions } from "../../vm/flags.ts";
import { forgetUpdate } from "../../vm/forget_update.ts";
import { readNames } from "../../vm/names.ts";
import { interrupted, openMachines } from "../../vm/open.ts";

export const command: Command = {
  description: "Make virtual machines, and wait until each takes commands as vm:NAME. They last until 'astu vm " +
    "down'. A stopped machine is started again, and a running one is left as it is. If one fails, none is made.",
  operands: { usage: "NAME..." },
  flagGroups: [{ title: "Image", flags: IMAGE_FLAGS }, MACHINE_FLAGS],
  examples: [
    "astu vm up 'web[1-3]' && astu run -T 'vm:web[1-3]' --confirm=3 --script risky.sh",
    "astu vm up db --image ubuntu:24.04 --memory 8G --disk 20G",
  ],
  async run(args, cli) {
    const { out, log, interrupts: { drain: signal } } = cli;
    const names = readNames(args.operands, "vm up");
    const [image, options] = [readImage(args), readMachineOptions(args)];
    const machines = openMachines(cli);
    using _signals = cli.listenForInterrupts();
    let outcomes;
    try {
      using progress = new UpProgress(out.stderr, out.quiet ? "none" : out.animated && !out.verbose ? "live" : "plain");
      outcomes = await machines.up({
        names,
        image: image && { ...image, onProgress: progress.downloaded },
        defaultImage: { ...defaultImage(args), onProgress: progress.downloaded },
        options,
        signal,
        onStage(name, stage) {
          log.write("info", `${name}: ${stage}`);
          progress.enter(name, stage);
        },
        warn: (message) => progress.above(() => out.warn(message)),
      });
    } catch (error) {
      if (signal.aborted) throw interrupted();
      if (!(error instanceof AstuError) || !/^(VM|SSH)_/.test(error.code)) throw error;
      log.write("error", `${error.code}: ${error.message}`);
      out.fail(withConsoleBelow(error));
      return ExitCode.TaskError;
    }
    for (const { name, outcome } of outcomes) if (outcome === "created") forgetUpdate(name, cli);

    const all = new Map((await machines.list()).map((machine) => [machine.name, machine]));
    const rows = outcomes.flatMap(({ name, outcome }) => all.has(name) ? { ...all.get(name)!, outcome } : []);
    out.show(upView(rows), signal.aborted ? interrupted() : undefined);
    if (!args.has(ACCELERATOR) && rows.some((row) => row.outcome !== "running" && row.accelerator === "tcg")) {
      out.say("KVM cannot run these guests, so QEMU emulates them (TCG), which is slow.\n");
    }
    out.hint(`Try: astu run -T ${shellQuote(foldTargets(names.map((name) => `vm:${name}`)))} hostname`);
    return ExitCode.Ok;
  },
};
