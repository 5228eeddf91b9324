/** A UUID of version 7: the time in milliseconds, then random bits. */
export function uuidV7(): string {
  const time = Date.now().toString(16).padStart(12, "0");
  // After its version digit, a version 4 UUID has the same layout, variant included.
  return `${time.slice(0, 8)}-${time.slice(8)}-7${crypto.randomUUID().slice(15)}`;
}
