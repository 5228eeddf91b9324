import type { HostShell } from "./host_shell.ts";

/** In batch mode it lists, and restarts nothing. `-l` leaves the kernel out, which the check for a reboot covers. */
const LIST = "needrestart -b -r l -l";

/** The services that still run code which an upgrade has replaced. Nothing where needrestart did not say. */
export async function staleServices(shell: HostShell): Promise<string[] | undefined> {
  const { code, stdout } = await shell.asRoot(LIST);
  if (code !== 0 || !/^NEEDRESTART-VER: /m.test(stdout)) return undefined;
  return Array.from(stdout.matchAll(/^NEEDRESTART-SVC: (.+)$/gm), ([, service]) => service);
}
