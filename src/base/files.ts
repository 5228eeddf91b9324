/** A broken link counts, so that it is reported rather than passed over for another fleet's or project's file. */
export function exists(path: string): boolean {
  try {
    Deno.lstatSync(path);
    return true;
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied;
  }
}

/** What `look` gives, or nothing if it throws. For a question about a file, where any failure is an answer. */
export function ifReadable<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** What `look` gives, or nothing if its file is not there. Any other failure is thrown. */
export function ifThere<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}
