import { systemReason } from "../../base/error.ts";
import { storeFailure } from "../../store/database.ts";
import { Lines } from "../../store/exchange/lines.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";

/** The files to import. Pipes are copied first, since an import holds the write lock and must wait for no one. */
export async function readExportFiles(
  paths: readonly string[],
  cli: Cli,
  copies: DisposableStack,
): Promise<Iterable<Lines>> {
  if (paths.filter((path) => path === "-").length > 1) throw usage("stdin can be read only once", "Give - once.");
  const copied = new Map<string, Deno.FsFile>();
  for (const path of paths) {
    if (path === "-" && Deno.stdin.isTerminal()) {
      throw usage("stdin is a terminal", "Pipe an export in, or name a file.");
    }
    if (path !== "-" && isPlainFile(path)) continue;
    copied.set(path, await copy(path === "-" ? Deno.stdin.readable : open(path).readable, cli, copies));
  }
  return linesOf(paths, copied);
}

/** One file is open at a time, as there may be more shards than file handles. */
function* linesOf(paths: readonly string[], copied: ReadonlyMap<string, Deno.FsFile>): Iterable<Lines> {
  for (const path of paths) {
    using own = copied.has(path) ? undefined : open(path);
    yield new Lines(path === "-" ? "stdin" : path, own ?? copied.get(path)!);
  }
}

function isPlainFile(path: string): boolean {
  const { isFile, isDirectory } = attempt(path, Deno.statSync);
  if (isDirectory) throw usage(`cannot import ${path}: it is a folder`, `Name its files, as in ${path}/*.jsonl`);
  return isFile;
}

function open(path: string): Deno.FsFile {
  return attempt(path, Deno.openSync);
}

function attempt<T>(path: string, call: (path: string) => T): T {
  try {
    return call(path);
  } catch (error) {
    const next = error instanceof Deno.errors.NotCapable ? "Pipe it in, and give - as the file." : "Check the path.";
    throw usage(`cannot read ${path}: ${systemReason(error)}`, `Nothing was imported. ${next}`);
  }
}

async function copy(
  source: ReadableStream<Uint8Array>,
  { folder }: Cli,
  copies: DisposableStack,
): Promise<Deno.FsFile> {
  try {
    const path = Deno.makeTempFileSync({ dir: folder.path, prefix: "import-" });
    const file = copies.use(Deno.openSync(path, { read: true, write: true }));
    // With no name, it is gone however astu ends.
    Deno.removeSync(path);
    for await (let bytes of source) while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
    file.seekSync(0, Deno.SeekMode.Start);
    return file;
  } catch (error) {
    throw storeFailure(folder.path, error);
  }
}
