export const MONITOR_SOCKET = "monitor";

/** Connects by an absolute path of any length. The gate runs this from its source text, so it names only globals. */
export async function connectUnix(path: string): Promise<Deno.Conn> {
  // A Unix socket's address holds 104 bytes on macOS, and 108 on Linux.
  const shortcut = new TextEncoder().encode(path).length > 100 ? `/tmp/astu-${crypto.randomUUID()}` : undefined;
  try {
    if (shortcut) await Deno.symlink(path, shortcut);
    return await Deno.connect({ transport: "unix", path: shortcut ?? path });
  } finally {
    if (shortcut) await Deno.remove(shortcut).catch(() => {});
  }
}

/** A connection to the monitor of the QEMU that runs in a folder. It is "busy" while others wait for their turn. */
export async function dialMonitor(folder: string): Promise<Deno.Conn | "busy" | "absent"> {
  try {
    return await connectUnix(`${folder}/${MONITOR_SOCKET}`);
  } catch (error) {
    const { NotFound, ConnectionRefused, ConnectionReset, WouldBlock } = Deno.errors;
    if ([NotFound, ConnectionRefused, ConnectionReset].some((kind) => error instanceof kind)) return "absent";
    if (error instanceof WouldBlock) return "busy";
    throw error;
  }
}

/** Whether a QEMU runs in the folder, whoever started it. */
export async function isQemuRunning(folder: string): Promise<boolean> {
  const socket = await dialMonitor(folder);
  if (typeof socket !== "string") socket.close();
  return socket !== "absent";
}
