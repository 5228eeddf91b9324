import { Buffer } from "node:buffer";

export const MONITOR_SOCKET = "monitor";
/** A Unix socket's address holds 104 bytes on macOS, and 108 on Linux. */
const LONGEST_PATH = 100;

/** A connection to the monitor of the QEMU that runs in a folder. It is "busy" while others wait for their turn. */
export async function dialMonitor(folder: string): Promise<Deno.Conn | "busy" | "absent"> {
  const path = `${folder}/${MONITOR_SOCKET}`;
  const shortcut = Buffer.byteLength(path) > LONGEST_PATH ? `/tmp/astu-${crypto.randomUUID()}` : undefined;
  try {
    if (shortcut) await Deno.symlink(path, shortcut);
    return await Deno.connect({ transport: "unix", path: shortcut ?? path });
  } catch (error) {
    const { NotFound, ConnectionRefused, ConnectionReset, WouldBlock } = Deno.errors;
    if ([NotFound, ConnectionRefused, ConnectionReset].some((kind) => error instanceof kind)) return "absent";
    if (error instanceof WouldBlock) return "busy";
    throw error;
  } finally {
    if (shortcut) await Deno.remove(shortcut).catch(() => {});
  }
}

/** Whether a QEMU runs in the folder, whoever started it. */
export async function isQemuRunning(folder: string): Promise<boolean> {
  const socket = await dialMonitor(folder);
  if (typeof socket !== "string") socket.close();
  return socket !== "absent";
}
