/** A path that means the same from any folder, as a resume needs. A leading `~` is left for its reader to expand. */
export function absolutePath(path: string): string {
  return /^[/~]/.test(path) ? path : `${Deno.cwd()}/${path}`;
}

/** Expands a leading `~/`, where there is a home. */
export function fromHome(path: string, home = "~"): string {
  return path.replace(/^~(?=\/)/, () => home);
}
