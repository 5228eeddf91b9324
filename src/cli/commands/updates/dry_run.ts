import type { Command } from "../../command.ts";
import { launch } from "../../job/launch.ts";
import {
  APPROVE,
  HOLD,
  LOCK_TIMEOUT,
  readUpdateRequest,
  RESUME_FROM,
  SECURITY_ONLY,
  UPDATE_JOB_FLAGS,
  updateDefaults,
} from "../../updates/flags.ts";
import { prepareUpdate } from "../../updates/prepare_update.ts";

export const command: Command = {
  description: "Refresh each host's package lists, and show what an upgrade would install and which hosts need a " +
    "reboot. It never upgrades, even with --approve, and so asks for no confirmation.",
  flagGroups: [
    { title: "Update", flags: [SECURITY_ONLY, HOLD, RESUME_FROM, LOCK_TIMEOUT, APPROVE] },
    ...UPDATE_JOB_FLAGS,
  ],
  defaults: updateDefaults(false),
  examples: ["astu updates dry-run", "astu updates dry-run --tag core --ask-sudo-pass -o json"],
  run: (args, cli) => launch(() => prepareUpdate(readUpdateRequest(args, false), args, cli), args, cli),
};
