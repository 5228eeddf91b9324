import { AstuError, systemReason } from "../../base/error.ts";
import { usage } from "../flag.ts";

/** How every report starts. */
const HEAD = /^<!DOCTYPE html>\s*<html lang="en">\s*<head>(\s*<meta [^>]*>)*\s*<title>astu: /;
const HEAD_BYTES = 1024;

/** Writes a page where there is nothing to lose: to a new or empty file, a pipe or a terminal, or an earlier report. */
export function writeReport(path: string, page: string): void {
  try {
    // It holds what the hosts said, so it starts as private as the database is.
    using file = Deno.openSync(path, { write: true, create: true, mode: 0o600 });
    const { isFile, isBlockDevice, size } = file.statSync();
    if (isBlockDevice || (isFile && size > 0 && !isReport(path))) {
      throw usage(
        `${path} exists, and is not a report of astu's`,
        "Choose another file for --out, or delete it first.",
      );
    }
    if (isFile) file.truncateSync();
    for (let bytes = new TextEncoder().encode(page); bytes.length > 0;) bytes = bytes.subarray(file.writeSync(bytes));
  } catch (error) {
    if (error instanceof AstuError) throw error;
    throw usage(`cannot write ${path}: ${systemReason(error)}`, "Choose another file for --out.");
  }
}

function isReport(path: string): boolean {
  using file = Deno.openSync(path);
  const head = new Uint8Array(HEAD_BYTES);
  return HEAD.test(new TextDecoder().decode(head.subarray(0, file.readSync(head) ?? 0)));
}
