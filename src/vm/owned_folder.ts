import { randomBytes } from "node:crypto";
import { tryLockFile } from "./file_lock.ts";
import { namesIn, removeAll, type VmHome } from "./home.ts";

const LOCK = "owner.lock";
/** Between its making and its lock, a folder looks abandoned. */
const YOUNG_MS = 60_000;

/**
 * Its stdin ends when this process does, however that ends. It tries again, as a program that was just starting may
 * still put a file there.
 */
const KEEPER = `trap '' HUP INT TERM; read -r done || for pause in 0 1 2; do sleep $pause; rm -rf "$1"; done`;

/** A new folder that does not outlive this process, even after `kill -9`, unless it is moved away. */
export class OwnedFolder implements AsyncDisposable {
  readonly path: string;
  readonly #keeper: Deno.ChildProcess;
  readonly #lock: Disposable;
  #disposed?: Promise<void>;

  private constructor(path: string, keeper: Deno.ChildProcess, lock: Disposable) {
    this.path = path;
    this.#keeper = keeper;
    this.#lock = lock;
  }

  static async make(home: VmHome): Promise<OwnedFolder> {
    const path = `${home.make(home.work)}/${randomBytes(6).toString("hex")}`;
    await sweep(home);
    const keeper = startKeeper(KEEPER, path);
    try {
      return new OwnedFolder(path, keeper, tryLockFile(`${home.make(path)}/${LOCK}`)!);
    } catch (error) {
      await keeper.stdin.close();
      throw error;
    }
  }

  /** Gives the folder a lasting place, at one stroke. It fails if that place holds anything. */
  async moveTo(path: string): Promise<void> {
    await Deno.rename(this.path, path);
    await removeAll(`${path}/${LOCK}`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= removeAll(this.path).finally(async () => {
      this.#lock[Symbol.dispose]();
      this.#keeper.ref();
      await dismiss(this.#keeper);
      await this.#keeper.status;
    });
  }
}

/** Starts a shell that outlives this process, and whose stdin ends with it. */
export function startKeeper(script: string, ...args: string[]): Deno.ChildProcess {
  const keeper = new Deno.Command("/bin/sh", {
    args: ["-c", script, "astu-keeper", ...args],
    cwd: "/",
    stdin: "piped",
    stdout: "null",
    stderr: "null",
    detached: true,
  }).spawn();
  keeper.unref();
  return keeper;
}

/** Tells a shell that waits for this process's end that it need not. */
export async function dismiss({ stdin }: Deno.ChildProcess): Promise<void> {
  const writer = stdin.getWriter();
  await writer.write(new TextEncoder().encode("\n")).then(() => writer.close()).catch(() => {/* It has ended. */});
}

/** Removes the folders whose keepers died with their owners, as in a power cut. */
async function sweep({ work }: VmHome): Promise<void> {
  for (const name of namesIn(work)) {
    try {
      if (Date.now() - Deno.statSync(`${work}/${name}`).mtime!.getTime() < YOUNG_MS) continue;
      using lock = tryLockFile(`${work}/${name}/${LOCK}`);
      if (lock) await removeAll(`${work}/${name}`);
    } catch { /* Its owner, or another sweep, has just taken it away. */ }
  }
}
