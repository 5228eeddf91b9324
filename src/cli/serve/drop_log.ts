import type { ServerEvent } from "../../ssh/server/events.ts";

const LINES_A_MINUTE = 10;
const USUAL_ENDS = ["closed by the client", "the server is stopping"];

/** Logs the connections that were refused or dropped, so few that a flood cannot fill the disk. */
export function dropLog(write: (line: string) => void): (event: ServerEvent) => void {
  const said = new Set<string>();
  let since = -Infinity;
  let omitted = 0;
  return (event) => {
    if (event.type !== "connection-end" || USUAL_ENDS.includes(event.reason)) return;
    if (performance.now() - since > 60_000) {
      since = performance.now();
      said.clear();
    }
    const line = `dropped a connection from ${event.connection.address}: ${event.reason}`;
    if (said.has(line) || said.size >= LINES_A_MINUTE) return void omitted++;
    said.add(line);
    write(omitted > 0 ? `${line} (and ${omitted} more since the last such line)` : line);
    omitted = 0;
  };
}
