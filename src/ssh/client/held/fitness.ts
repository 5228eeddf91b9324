import type { RunBeside } from "../../../base/shell/remote_group.ts";
import { hasNoMates } from "../session/connection_mates.ts";
import { isOpenSsh, type ServerFacts } from "../session/remote_command.ts";

/**
 * Whether a later task's command could be ended, and it alone, on a connection that has served a task. Devices often
 * take one session for each log-in, so other servers are not held. `run` is absent until a marker has been heard.
 */
export function takesAnotherTask(
  server: Omit<ServerFacts, "takesSignals">,
  run?: RunBeside,
): boolean | Promise<boolean> {
  if (server.hasForcedCommand) return false;
  if (isOpenSsh(server)) return true;
  return server.identification.includes("-dropbear") && run !== undefined && hasNoMates(run).catch(() => false);
}
