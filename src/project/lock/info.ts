import { formatDuration } from "../../base/time/duration.ts";

/** Who asks for a lock. */
export interface LockHolder {
  readonly user: string;
  readonly hostname: string;
  readonly pid: number;
  readonly command?: string;
}

/** Who holds a lock, as far as its info.json says. The text is the host's, so escape it for a terminal. */
export interface LockInfo extends Partial<LockHolder> {
  /** RFC 3339, by the holder's clock. */
  readonly started?: string;
  /** Since the last heartbeat, by the host's clock. */
  readonly silentMs?: number;
  readonly stale: boolean;
}

const LONGEST_COMMAND = 1000;

/** The text of info.json. */
export function formatInfo({ user, hostname, pid, command }: LockHolder, started: Date): string {
  const shown = command?.slice(0, LONGEST_COMMAND) || undefined;
  return JSON.stringify({ user, hostname, started: started.toISOString(), pid, command: shown });
}

/** Reads what the scripts' `describe` says. Whatever is missing or malformed is left out. */
export function parseInfo([state, silent = "", json = ""]: readonly string[]): LockInfo {
  const record = parseRecord(json);
  const text = (value: unknown): string | undefined => typeof value === "string" && value ? value : undefined;
  return {
    user: text(record.user),
    hostname: text(record.hostname),
    pid: Number.isSafeInteger(record.pid) ? Number(record.pid) : undefined,
    command: text(record.command),
    started: Number.isNaN(Date.parse(text(record.started) ?? "")) ? undefined : text(record.started),
    silentMs: /^-?\d+$/.test(silent) ? Math.max(Number(silent), 0) * 1000 : undefined,
    stale: state === "stale",
  };
}

/** As in `ana@laptop (pid 41, running make test, for 2m5s)`. */
export function describeHolder(info: LockInfo, now: number = Date.now()): string {
  const age = now - Date.parse(info.started ?? "");
  const details = [
    info.pid !== undefined && `pid ${info.pid}`,
    info.command && `running ${info.command.replace(/\s+/g, " ")}`,
    age >= 1000 && `for ${formatDuration(age - age % 1000)}`,
    info.stale && "stale",
  ].filter(Boolean);
  const who = [info.user, info.hostname].filter(Boolean).join("@") || "an unknown holder";
  return details.length > 0 ? `${who} (${details.join(", ")})` : who;
}

function parseRecord(json: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(json));
  } catch {
    return {};
  }
}
