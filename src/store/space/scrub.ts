import { fileSize } from "../data_folder.ts";
import { type Database, storeFailure } from "../database.ts";

/** From SQLite's "Database File Format", section 1.6: the kinds of b-tree page. */
const INTERIOR = [2, 5];
const LEAF = [10, 13];
const FILE_HEADER_BYTES = 100;

/**
 * Empties the log, and zeroes the unused parts of the pages in use. SQLite leaves there copies of the rows that it has
 * moved, even under `secure_delete`, and Deno's permissions rule out VACUUM. No byte that means anything is changed, so
 * readers and crashes do no harm. Returns false, having done nothing, while another process is using the log.
 */
export function scrub(database: Database): boolean {
  database.shrinkLog();
  return database.transaction(() => {
    // With no log, and the write lock held, the file is the whole database and stays so.
    if (fileSize(`${database.path}-wal`) > 0) return false;
    const { page_size: size } = database.get<{ page_size: number }>("PRAGMA page_size")!;
    const [waiting] = database.columns<[number]>(["rootpage"], "sqlite_schema WHERE rootpage > 0");
    const [{ file }, page, seen] = [database, new Uint8Array(size), new Set<number>()];
    try {
      for (let number: number | undefined = 1; number !== undefined; number = waiting.pop()) {
        const offset = (number - 1) * size;
        file.seekSync(offset, Deno.SeekMode.Start);
        if (seen.has(number) || file.readSync(page) !== size) throw malformed();
        seen.add(number);
        const { children, unused } = readPage(page, number === 1 ? FILE_HEADER_BYTES : 0);
        waiting.push(...children);
        for (const [from, to] of unused) {
          if (page.subarray(from, to).every((byte) => byte === 0)) continue;
          file.seekSync(offset + from, Deno.SeekMode.Start);
          for (let zeros = new Uint8Array(to - from); zeros.length > 0;) zeros = zeros.subarray(file.writeSync(zeros));
        }
      }
      file.syncDataSync();
    } catch (error) {
      throw storeFailure(database.path, error);
    }
    return true;
  });
}

/** The pages under a b-tree page, and its ranges that hold nothing: the gap before its cells, and its free blocks. */
function readPage(page: Uint8Array, header: number): { children: number[]; unused: [number, number][] } {
  const view = new DataView(page.buffer);
  const isInterior = INTERIOR.includes(page[header]);
  if (!isInterior && !LEAF.includes(page[header])) throw malformed();
  const pointers = header + (isInterior ? 12 : 8);
  const cells = Array.from({ length: view.getUint16(header + 3) }, (_, at) => view.getUint16(pointers + 2 * at));
  const unused: [number, number][] = [[pointers + 2 * cells.length, view.getUint16(header + 5) || 65536]];
  // A free block starts with the offset of the next, and its own size.
  for (let block = view.getUint16(header + 1); block !== 0; block = view.getUint16(block)) {
    if (block < unused.at(-1)![1]) throw malformed();
    unused.push([block + 4, block + view.getUint16(block + 2)]);
  }
  const isSound = ([from, to]: [number, number]): boolean =>
    from <= to && to <= page.length && !cells.some((cell) => cell >= from && cell < to);
  if (!unused.every(isSound)) throw malformed();
  return { children: isInterior ? [header + 8, ...cells].map((at) => view.getUint32(at)) : [], unused };
}

function malformed(): Error {
  return new Error("database disk image is malformed");
}
