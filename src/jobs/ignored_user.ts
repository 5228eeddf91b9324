import { AstuError } from "../base/error.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";

/** Someone who is used to `docker exec --user` would take it that the command runs as that user, and get root. */
export function refuseIgnoredUser(user: string | undefined, targets: readonly Resolved[]): void {
  if (user === undefined || targets.some(isSshHost) || !targets.some(({ kind }) => kind === "container")) return;
  throw new AstuError("USAGE", `--user is for SSH, and a docker: target would run as its own user, not as ${user}`, {
    suggestion: `Leave it out. To be ${user} there, pass --sudo-user ${user} if the container has sudo, ` +
      `or write the command as: su ${user} -c 'COMMAND'`,
  });
}
