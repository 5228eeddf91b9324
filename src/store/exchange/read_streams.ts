import { createHash } from "node:crypto";
import { ExportFields } from "./fields.ts";
import { EXPORT_VERSION, type ExportEntry, FORMAT, type Part } from "./format.ts";
import type { Lines } from "./lines.ts";
import { readChunk, readCut, readPart, readTask } from "./read_records.ts";
import { readTarget } from "./read_target.ts";

const ONLY_EXPORT = "Give it only what 'astu export' wrote to stdout, with no other output mixed in.";

/** One job's export. Nothing in it is known to be sound until `entries` has been read to its end. */
export interface Stream {
  readonly part: Part;
  readonly entries: Iterable<ExportEntry>;
}

/** The streams in a file, which holds one or more. Each must be read to its end before the next is asked for. */
export function* readStreams(lines: Lines): Iterable<Stream> {
  let first = lines.next();
  if (first === undefined) throw lines.fault("it is empty", "Check that 'astu export' succeeded.");
  for (; first !== undefined; first = lines.next()) {
    const header = parse(first, lines);
    if (header.textOrNull("format") !== FORMAT) throw lines.fault("this is not the start of an export", ONLY_EXPORT);
    const version = header.whole("version", 1);
    if (version > EXPORT_VERSION) {
      throw lines.fault(`it has format ${version}, and this astu reads up to ${EXPORT_VERSION}`, "Upgrade astu.");
    }
    const part = readPart(header);
    yield { part, entries: readEntries(part, first, lines) };
  }
}

function* readEntries(part: Part, first: string, lines: Lines): Iterable<ExportEntry> {
  const checksum = createHash("sha256").update(`${first}\n`);
  const each = part.taskCount / (part.targetCount || 1);
  const seen = { lines: 1, targets: 0, tasks: 0, bodies: 0, chunks: 0 };
  const expect = (sound: boolean, what: string): void => {
    if (!sound) throw lines.fault(`${what}, so lines are missing, repeated or out of order`);
  };
  for (let text; (text = lines.next()) !== undefined; seen.lines++) {
    const line = parse(text, lines);
    const type = line.oneOf("type", ["job", "target", "chunk", "body", "task", "end"]);
    expect(seen.chunks === 0 || type === "chunk" || type === "body", "an output has no end");
    switch (type) {
      case "job":
        throw lines.fault(`another export starts before that of job ${part.id} has ended, so that one was cut off`);
      case "target":
        expect(seen.tasks === seen.targets++ * each && seen.targets <= part.targetCount, "a task was expected");
        yield { type, on: readTarget(line), place: line.whole("place", 1, (part.shard?.run ?? part).targetCount) };
        break;
      case "chunk":
        seen.chunks++;
        yield { type, chunk: readChunk(line) };
        break;
      case "body":
        expect(seen.chunks > 0 && line.whole("id") === ++seen.bodies, "another output was expected");
        seen.chunks = 0;
        yield { type, cut: line.optional("cut", (name) => readCut(line.object(name))) ?? undefined };
        break;
      case "task": {
        expect(++seen.tasks <= seen.targets * each, "a task has no target");
        const task = readTask(line, seen.bodies);
        if (each > 1 && task.param === null) throw line.invalid("param");
        yield { type, task };
        break;
      }
      case "end":
        expect(line.whole("lines") === seen.lines && seen.tasks === part.taskCount, "the counts do not add up");
        if (line.text("sha256") === checksum.digest("hex")) return;
        throw lines.fault("the checksum does not match, so the export was reformatted, edited or damaged");
    }
    checksum.update(`${text}\n`);
  }
  throw lines.fault(`the export of job ${part.id} is cut off`);
}

function parse(text: string, lines: Lines): ExportFields {
  if (!text.startsWith("{")) throw lines.fault("this is not a line of an export", ONLY_EXPORT);
  try {
    return new ExportFields(JSON.parse(text), (what) => lines.fault(what));
  } catch {
    throw lines.fault("the line is not whole JSON, so the export was cut off, reformatted or damaged");
  }
}
