/** Microseconds since 1970. Within one process it never goes back, whatever happens to the system's clock. */
export function nowMicros(): number {
  return Math.round((performance.timeOrigin + performance.now()) * 1000);
}
