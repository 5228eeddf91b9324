import { REFRESH } from "../../../updates/steps.ts";
import { updatesPlanView } from "../../../views/updates/plan.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { TARGET_FLAGS } from "../../flags/targets.ts";
import { APPROVE, HOLD, readUpdateRequest, REBOOT_FLAG, RESUME_FROM, SECURITY_ONLY } from "../../updates/flags.ts";
import { prepareUpdate } from "../../updates/prepare_update.ts";

export const command: Command = {
  description: "Show the steps that 'astu updates run' would take on each host, given the same flags. It connects to " +
    "nothing. With no target flag, it covers the whole inventory.",
  flagGroups: [{ title: "Update", flags: [APPROVE, SECURITY_ONLY, HOLD, REBOOT_FLAG, RESUME_FROM] }, TARGET_FLAGS],
  examples: ["astu updates plan", "astu updates plan --group lab --approve --reboot"],
  async run(args, cli) {
    const prepared = await prepareUpdate(readUpdateRequest(args, true), args, cli);
    if (typeof prepared === "number") return prepared;
    for (const [label, text] of prepared.notes ?? []) {
      if (label === "merged") { for (const line of text.split("\n")) cli.out.warn(`merged: ${line}`); }
    }
    cli.out.show(updatesPlanView(prepared.hosts));
    if (prepared.hosts.some(({ resumed }) => resumed?.because === "failure" && resumed.step !== REFRESH)) {
      cli.out.hint(`--resume-from ${REFRESH} starts every host at the top.`);
    }
    return ExitCode.Ok;
  },
};
