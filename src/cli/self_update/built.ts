/** What the prelude of a built astu has left. */
export const built = globalThis as { astuExecutable?: string; astuReleaseUrl?: string; astuReleaseKey?: string };

/** The single executable that is running, if that is how astu was installed. */
export function ownExecutable(): string | undefined {
  return Deno.build.standalone ? Deno.execPath() : built.astuExecutable;
}
