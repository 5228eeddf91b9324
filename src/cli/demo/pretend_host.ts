import { sleep } from "../../base/time/timer.ts";
import type { ExecSession, Handler } from "../../ssh/server/mod.ts";

/** How a host differs from the rest. */
export interface Quirks {
  readonly kernel?: string;
  /** Laid over the usual settings. With `null` it has no such file. */
  readonly settings?: Readonly<Record<string, string>> | null;
  readonly diskPercent?: number;
  readonly delayMs?: number;
  readonly down?: boolean;
}

const DISK = "df --output=pcent / | tail -1";
const OLD_KERNEL = "5.10.0-33-amd64";

export const PRETEND_HOSTS = Array.from({ length: 30 }, (_, index) => `web${String(index + 1).padStart(2, "0")}`);

export const QUIRKS: Readonly<Record<string, Quirks>> = {
  web04: { delayMs: 900 },
  web07: { kernel: OLD_KERNEL, settings: { tls: "1.2" } },
  web11: { settings: { workers: "4" } },
  web12: { settings: { workers: "4" }, diskPercent: 97 },
  web13: { settings: { workers: "4" } },
  web17: { down: true },
  web19: { kernel: OLD_KERNEL },
  web23: { delayMs: 1800 },
  web26: { settings: null },
  web29: { down: true },
};

/** Answers the demo's commands from a table. It runs nothing. */
export function pretendHost(name: string): Handler<ExecSession> {
  const { kernel = "6.1.0-28-amd64", settings, diskPercent = 41, delayMs = Math.random() * 200 } = QUIRKS[name] ?? {};
  const lines = Object.entries({ name, listen: "443", workers: "16", tls: "1.3", ...settings });
  return async ({ command, stdout, stderr, signal }) => {
    await sleep(delayMs, signal);
    if (command === "uname -r") return await stdout.write(`${kernel}\n`);
    if (command === DISK) return await stdout.write(` ${diskPercent}%\n`);
    if (command !== "cat /etc/app.conf") {
      await stderr.write(`a pretend host knows only: uname -r; cat /etc/app.conf; ${DISK}\n`);
      return 127;
    }
    if (settings !== null) return await stdout.write(lines.map((line) => `${line.join(" ")}\n`).join(""));
    await stderr.write("cat: /etc/app.conf: No such file or directory\n");
    return 1;
  };
}
