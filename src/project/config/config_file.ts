import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { readAtMost } from "../../base/read_at_most.ts";
import type { InventoryFault } from "../../inventory/fault.ts";
import type { YamlNode } from "../../inventory/yaml/node.ts";
import { parsePlainYaml } from "../../inventory/yaml/plain.ts";

const MAX_BYTES = 1024 * 1024;

/** One YAML file, and what has been found wrong with it so far. */
export class ConfigFile {
  readonly faults: InventoryFault[] = [];
  readonly warnings: InventoryFault[] = [];
  root: YamlNode = { kind: "nothing", line: 1 };

  private constructor(readonly path: string) {}

  static async read(path: string): Promise<ConfigFile> {
    return await ConfigFile.parse(decodeText(readBytes(path)), path);
  }

  static async parse(whole: string, path: string): Promise<ConfigFile> {
    const file = new ConfigFile(path);
    const lines = whole.split(/\r\n|\r|\n/);
    const end = firstDocumentEnd(lines);
    if (lines.slice(end + 1).some(hasContent)) file.warn(end + 1, "only the YAML document above this line is read");
    const text = end < lines.length ? `${lines.slice(0, end).join("\n")}\n` : lines.join("\n");
    const plain = parsePlainYaml(text);
    const { root, faults } = plain
      ? { root: plain, faults: [] }
      : (await import("../../inventory/yaml/full.ts")).parseFullYaml(text, path);
    if (faults.length === 0) file.root = root;
    // The parser blames the lines around a tab.
    const tabbed = faults.length > 0 ? lines.findIndex((line) => /^ *\t\s*[^\s#]/.test(line)) : -1;
    if (tabbed >= 0) file.fault(tabbed + 1, "this is indented with a tab, and YAML takes only spaces");
    for (const { line, message } of faults.filter(({ line }) => line !== tabbed + 1)) {
      const bare = /(?:^\s*- +|: +|[[,] *)(@|\*\W|\*$)/.exec(lines[line - 1] ?? "")?.[1][0];
      file.fault(line, bare ? `a value that starts with ${bare} must be in quotes` : message);
    }
    return file;
  }

  place(line: number): string {
    return `${this.path}, line ${line}`;
  }

  fault(line: number, message: string): void {
    this.faults.push({ line, message });
  }

  warn(line: number, message: string): void {
    this.warnings.push({ line, message });
  }
}

/** Throws if any of the files has a fault, and lists them all. */
export function refuseFaults(files: readonly ConfigFile[]): void {
  const faults = files.flatMap((file) => inOrder(file.faults).map((fault) => ({ file: file.path, ...fault })));
  if (faults.length === 0) return;
  throw new AstuError("CONFIG_INVALID", `the project's config has ${plural(faults.length, "fault")}`, {
    suggestion: faults.map(({ file, line, message }) => `${file}, line ${line}: ${message}`).join("\n"),
    details: { faults },
  });
}

export function warningsOf(files: readonly ConfigFile[]): string[] {
  return files.flatMap((file) => inOrder(file.warnings).map(({ line, message }) => `${file.place(line)}: ${message}`));
}

/** What is found in an anchor is found again through each of its aliases. */
function inOrder(found: readonly InventoryFault[]): InventoryFault[] {
  return [...new Map(found.map((one) => [`${one.line} ${one.message}`, one])).values()].sort((a, b) => a.line - b.line);
}

function hasContent(line: string): boolean {
  return !/^(%.*|(---|\.\.\.)?\s*(#.*)?)$/.test(line);
}

/** rr reads the first document, and never looks at the rest. */
function firstDocumentEnd(lines: readonly string[]): number {
  const start = lines.findIndex(hasContent);
  const end = lines.findIndex((line, index) => start >= 0 && index > start && /^---(\s|$)/.test(line));
  return end < 0 ? lines.length : end;
}

function readBytes(path: string): Uint8Array {
  try {
    const bytes = readAtMost(path, MAX_BYTES + 1);
    if (bytes.length <= MAX_BYTES) return bytes;
  } catch (cause) {
    const code = cause instanceof Deno.errors.NotFound ? "CONFIG_NOT_FOUND" : "CONFIG_INVALID";
    throw new AstuError(code, `cannot read ${path}: ${systemReason(cause)}`, {
      suggestion: "Check the file, and the path in --config if you gave one.",
      cause,
    });
  }
  throw new AstuError("LIMIT_EXCEEDED", `${path} is larger than the limit of 1 MiB for a project's config`, {
    suggestion: "Check that it is the right file.",
  });
}
