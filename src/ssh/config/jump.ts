/** One jump host, as it was written. */
export interface JumpSpec {
  readonly host: string;
  readonly user?: string;
  readonly port?: number;
}

const HOP = /^(?:(.+)@)?(?:\[([^\]\s]+)\]|([^-\s:@/[\]][^\s:@/[\]]*))(?::(\d+))?$/;

/** Reads `[user@]host[:port]` or `ssh://` hops between commas, first hop first. Gives nothing if one is malformed. */
export function parseJump(text: string): JumpSpec[] | undefined {
  const hops: JumpSpec[] = [];
  for (const part of text.split(",")) {
    const match = HOP.exec(part.replace(/^ssh:\/\/(.*?)\/?$/, "$1"));
    if (!match) return undefined;
    const [, user, bracketed, bare, digits] = match;
    const port = Number(digits ?? 22);
    if (port < 1 || port > 65535) return undefined;
    hops.push({ host: bracketed ?? bare, ...user && { user }, ...digits && { port } });
  }
  return hops;
}

/** The inverse of `parseJump`. */
export function formatJump(hops: readonly JumpSpec[]): string {
  return hops.map(({ user, host, port }) =>
    `${user ? `${user}@` : ""}${host.includes(":") ? `[${host}]` : host}${port ? `:${port}` : ""}`
  ).join(",");
}
