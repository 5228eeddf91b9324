import { Buffer, isUtf8 } from "node:buffer";
import type { DatabaseSync } from "node:sqlite";
import { formatSize } from "../../base/bytes.ts";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import type { BodyReader, StoredOutput } from "../output/body_reader.ts";
import { valuesOf } from "../queries/selection.ts";

/** A value is held whole, by SQLite and by astu, and escaping it for display can make it several times longer. */
const LARGEST_OUTPUT = 80 << 20;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Gives a connection `astu_output` and `astu_redact`, which the views call, and `regexp`, which SQLite's operator calls. */
export function addFunctions(sqlite: DatabaseSync, bodies: BodyReader): void {
  const options = { deterministic: true, useBigIntArguments: true };
  const text = (value: unknown): string | null =>
    value === null ? null : value instanceof Uint8Array ? decoder.decode(value) : String(value);

  sqlite.function("astu_output", options, (body, param, host, user, ip) => {
    const values = valuesOf({ param: text(param), host: text(host), user: text(user), ip: text(ip) });
    return textOrBlob(bodies.output(Number(body), values));
  });

  sqlite.function("astu_redact", options, (command) => redact(String(command)));

  let last: { source: string; pattern: RegExp } | undefined;
  sqlite.function("regexp", options, (written, value) => {
    const [source, subject] = [text(written), text(value)];
    if (source === null || subject === null) return null;
    if (last?.source !== source) last = { source, pattern: compile(source) };
    // A number would come back as a REAL.
    return BigInt(last.pattern.test(subject));
  });
}

function textOrBlob(output: StoredOutput): string | Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of output.pieces()) {
    if ((size += piece.length) > LARGEST_OUTPUT) {
      throw new AstuError("LIMIT_EXCEEDED", `an output is over ${formatSize(LARGEST_OUTPUT)}, too large for SQL`, {
        suggestion: "Leave its task out of the query, and read it with 'astu output stdout --raw'.",
      });
    }
    pieces.push(piece);
  }
  const bytes = Buffer.concat(pieces);
  // SQLite's text ends at a NUL.
  const isText = isUtf8(bytes) && !bytes.includes(0);
  return isText ? decoder.decode(bytes) : bytes;
}

function compile(source: string): RegExp {
  try {
    // Output is lines, and ends with a line end, so `^` and `$` match at each line, as in grep.
    return new RegExp(source, "m");
  } catch (cause) {
    throw new AstuError("USAGE", `REGEXP: ${(cause as Error).message}`, {
      suggestion: "Write the pattern in JavaScript's syntax, with a backslash before a literal bracket.",
      cause,
    });
  }
}
