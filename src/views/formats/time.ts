/** Microseconds since 1970 as RFC 3339, in UTC: `2026-03-01T05:23:49.199082Z`. */
export function rfc3339(micros: number): string {
  return `${new Date(Math.floor(micros / 1000)).toISOString().slice(0, -1)}${String(micros % 1000).padStart(3, "0")}Z`;
}

/** The same for a table: `2026-03-01 05:23:49.199082`. */
export function tableTime(micros: number): string {
  return rfc3339(micros).slice(0, -1).replace("T", " ");
}
