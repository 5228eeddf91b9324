import { lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { AstuError, toAstuError } from "../../../../base/error.ts";
import { Refusal, SftpStatus, toRefusal } from "./status.ts";

const MAX_LINKS = 40;

/**
 * Maps a client's paths to real ones under a folder, following each link itself so that the kernel follows none.
 * A result holds only until the next `await`, when another session may rename a part of it: use it synchronously.
 */
export class ConfinedFolder {
  readonly root: string;
  readonly #rootNames: string[];

  constructor(folder: string) {
    const unusable = (reason: string, cause?: unknown): AstuError =>
      new AstuError("CONFIG_INVALID", `cannot serve "${folder}" over SFTP: ${reason}`, {
        suggestion: "Name a folder that exists.",
        cause,
      });
    // An unset variable must not come to mean the working folder.
    if (!folder) throw unusable("the name is empty");
    try {
      this.root = realpathSync(folder);
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw toAstuError(error);
      throw unusable(toRefusal(error).message.toLowerCase(), error);
    }
    if (!statSync(this.root).isDirectory()) throw unusable("not a directory");
    this.#rootNames = namesOf(this.root);
  }

  /** Where the path leads. Its last part need not exist. */
  follow(path: string): string {
    return join(this.root, ...this.#walk(path, true));
  }

  /** The entry itself, even if it is a link. */
  entry(path: string): string {
    return join(this.root, ...this.#walk(path, false));
  }

  /** The path as the client knows it, with no link or dot left. */
  canonical(path: string): string {
    return `/${this.#walk(path, true).join("/")}`;
  }

  /** A link's target as the client would write it. One that leads out is not told. */
  linkTarget(path: string): string {
    const target = readlinkSync(this.entry(path));
    try {
      this.follow(path);
    } catch (error) {
      if (toRefusal(error).status !== SftpStatus.NoSuchFile) throw error;
    }
    return target.startsWith("/") ? `/${this.#belowRoot(target).join("/")}` : target;
  }

  #walk(path: string, followLast: boolean): string[] {
    let reached: string[] = [];
    // Last first, so that a link's target can be pushed on top.
    const pending = namesOf(path).reverse();
    let clientsOwn = pending.length;
    let links = 0;
    while (pending.length > 0) {
      const fromLink = pending.length > clientsOwn;
      const name = pending.pop()!;
      if (!fromLink) clientsOwn--;
      if (name === "..") {
        // For the client, the top is its own parent. For a link, it is not.
        if (reached.pop() === undefined && fromLink) throw leadsOut();
        continue;
      }
      const isLast = pending.length === 0;
      const real = join(this.root, ...reached, name);
      const stats = lstatSync(real, { throwIfNoEntry: !isLast });
      if (stats?.isSymbolicLink() && (followLast || !isLast)) {
        if (++links > MAX_LINKS) throw new Refusal(SftpStatus.Failure, "Too many levels of symbolic links");
        const target = readlinkSync(real);
        if (target.startsWith("/")) reached = [];
        pending.push(...(target.startsWith("/") ? this.#belowRoot(target) : namesOf(target)).reverse());
      } else if (isLast || stats?.isDirectory()) reached.push(name);
      else throw new Refusal(SftpStatus.NoSuchFile, "Not a directory");
    }
    return reached;
  }

  #belowRoot(absolute: string): string[] {
    const names = namesOf(absolute);
    if (!this.#rootNames.every((name, index) => names[index] === name)) throw leadsOut();
    return names.slice(this.#rootNames.length);
  }
}

function namesOf(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

function leadsOut(): Refusal {
  return new Refusal(SftpStatus.Denied, "The link leads out of the folder");
}
