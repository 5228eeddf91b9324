import { userInfo } from "node:os";

/** Whom this process runs as. As for `ssh`, the account decides, not the environment. */
export function localUser(env: Readonly<Record<string, string>>): string {
  try {
    return userInfo().username;
  } catch {
    // In a container, a user ID may have no account.
    return env.USER ?? env.LOGNAME ?? "nobody";
  }
}
