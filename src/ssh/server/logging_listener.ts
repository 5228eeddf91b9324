import { callback } from "../../base/check_options.ts";
import { Log, type LogLevel } from "../../base/log.ts";
import { redact } from "../../base/redact.ts";
import type { ServerEvent } from "./events.ts";
import { checkArgument } from "./option_rules.ts";

const LEVELS: Partial<Record<ServerEvent["type"], LogLevel>> = { "error": "error", "login-failure": "warn" };

/** A listener for `onEvent` that gives `write`, such as `console.error`, one line for each event. */
export function loggingListener(write: (line: string) => void): (event: ServerEvent) => void {
  checkArgument("loggingListener", "write", write, callback);
  const log = new Log((line) => write(line.trimEnd()), new Map([["", "info"]]), "ssh-server");
  return (event) => {
    const { type, connection, ...own } = event;
    const { id, address, port, user, method, fingerprint } = connection ?? {};
    const error = event.type === "error" ? event.error.message : undefined;
    const fields = Object.entries({ id, address, port, user, method, fingerprint, ...own, error })
      .filter(([, value]) => value !== undefined)
      // Quoted, so that a client's own words cannot pass for another field.
      .map(([name, value]) => `${name}=${JSON.stringify(typeof value === "string" ? redact(value) : value)}`);
    log.write(LEVELS[type] ?? "info", [type, ...fields].join(" "));
  };
}
