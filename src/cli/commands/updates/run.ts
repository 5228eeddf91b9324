import { GATE_FLAGS } from "../../flags/gates.ts";
import type { Command } from "../../command.ts";
import { usage } from "../../flag.ts";
import { launch } from "../../job/launch.ts";
import {
  APPROVE,
  EXECUTE,
  HOLD,
  LOCK_TIMEOUT,
  readUpdateRequest,
  REBOOT_FLAG,
  REBOOT_TIMEOUT,
  RESUME_FROM,
  SECURITY_ONLY,
  UPDATE_JOB_FLAGS,
  updateDefaults,
} from "../../updates/flags.ts";
import { prepareUpdate } from "../../updates/prepare_update.ts";

export const command: Command = {
  description: "Upgrade packages with apt, dnf or zypper, one host at a time unless --batch or --concurrency " +
    "says otherwise. It stops at the first upgrade that fails, unless --max-failures allows more. " +
    "An upgrade that has started goes on whatever happens to astu.",
  flagGroups: [
    {
      title: "Update",
      flags: [EXECUTE, APPROVE, SECURITY_ONLY, HOLD, REBOOT_FLAG, RESUME_FROM, LOCK_TIMEOUT, REBOOT_TIMEOUT],
    },
    ...UPDATE_JOB_FLAGS,
    GATE_FLAGS,
  ],
  defaults: updateDefaults(true),
  examples: [
    "astu updates run --execute --approve",
    "astu updates run --group web --execute --approve --reboot --max-failures 2",
    "astu updates run --execute --approve --canary 1 --batch 25% --confirm=40",
  ],
  run(args, cli) {
    if (!args.has(EXECUTE)) {
      throw usage("updates run changes hosts, and needs --execute", "Look at 'astu updates dry-run', then add it.");
    }
    return launch(() => prepareUpdate(readUpdateRequest(args, true), args, cli), args, cli);
  },
};
