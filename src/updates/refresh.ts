import { aptError, NO_PROMPTS, whileLocked } from "./apt.ts";
import type { HostShell } from "./host_shell.ts";
import { PREVIEW } from "./steps.ts";

export const REFRESH_COMMAND = "apt-get -q=1 update";

/** Fetches the package lists, and throws unless every source gave its own. */
export async function refresh(shell: HostShell, lockTimeout: number): Promise<string> {
  const { code, transcript } = await shell.asRoot(`${NO_PROMPTS}
${whileLocked(`said=$(${REFRESH_COMMAND} 2>&1); code=$?`, lockTimeout)}
printf '%s\\n' "$said" >&2
exit $code`);
  const message = refreshFault(code, transcript);
  if (message === undefined) return "the package lists are current";
  const suggestion = `Check the host's apt sources and network. --resume-from ${PREVIEW} goes on with the old lists.`;
  throw aptError({ code: "COMMAND_FAILED", message, suggestion }, code, transcript, lockTimeout);
}

/**
 * apt-get only warns of a mirror that it cannot reach, and exits 0. APT::Update::Error-Mode changes that, but old apt
 * ignores it, so the words decide. One source is enough to fail, as it may be the one with the security updates.
 */
export function refreshFault(code: number, transcript: string): string | undefined {
  const reached = /^(Hit|Get)[: ]/m.test(transcript);
  if (/^[EW]: (Failed to fetch|Some index files failed)/m.test(transcript)) {
    return reached ? "some package lists could not be fetched" : "no mirror was reached";
  }
  if (code !== 0) return "apt-get could not refresh the package lists";
  return reached ? undefined : "no mirror was reached, as apt has no sources";
}
