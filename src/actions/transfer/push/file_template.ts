import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { formatSize } from "../../../base/bytes.ts";
import { AstuError, systemReason } from "../../../base/error.ts";
import { isSecretVariable } from "../../../base/redact.ts";
import type { TemplateToken, TokenValues } from "../../../base/tokens.ts";
import { TextTemplate } from "../../template/text_template.ts";
import { type SourceEntry, sourceFiles } from "./source.ts";

const LARGEST = 16 * 2 ** 20;

/** The files of one source, as templates. Each is read as bytes, so its encoding and line ends stay as they are. */
export class FileTemplates {
  readonly tokens: readonly TemplateToken[];
  readonly #texts = new Map<string, TextTemplate>();

  /** A folder's binary files are left as they are. */
  constructor(source: string) {
    for (const { path, size } of sourceFiles(source)) {
      const bytes = size > LARGEST ? undefined : read(path);
      if (bytes && !bytes.includes(0)) this.#texts.set(path, new TextTemplate(bytes.toString("latin1"), false));
      else if (!bytes || path === source) {
        const why = bytes ? "is binary or UTF-16" : `is larger than ${formatSize(LARGEST)}`;
        throw new AstuError("USAGE", `${path} ${why}, so it cannot be a template`, {
          suggestion: "Push it without --template, or save it as UTF-8.",
        });
      }
    }
    this.tokens = [...new Set([...this.#texts.values()].flatMap(({ tokens }) => tokens))];
  }

  /** The same entries as one task is to get them. */
  fill(entries: readonly SourceEntry[], values: TokenValues): SourceEntry[] {
    const asBytes = Object.fromEntries(
      Object.entries(values).map(([token, value]) => [token, value && Buffer.from(value).toString("latin1")]),
    );
    return entries.map((entry) => {
      const text = this.#texts.get(entry.path);
      if (!text) return entry;
      const filled = Buffer.from(text.fill(asBytes), "latin1");
      const content = createHash("sha256").update(filled).digest("hex");
      // A value may be newer than its template, and programs tell a change by the time.
      return { ...entry, filled, content, size: filled.length, mtime: Math.floor(Date.now() / 1000) };
    });
  }
}

/** Hides each line of each value that looks like a secret. */
export function secretMask(values: TokenValues): (text: string) => string {
  const secrets = Object.entries(values)
    .filter(([token, value]) => token.startsWith("var.") && value && isSecretVariable(token.slice(4), value))
    .flatMap(([, value]) => value!.split("\n").map((line) => line.trim()).filter(Boolean))
    .sort((a, b) => b.length - a.length);
  return (text) => secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}

function read(path: string): Buffer {
  try {
    return Buffer.from(Deno.readFileSync(path));
  } catch (cause) {
    throw new AstuError("USAGE", `cannot read the template ${path}: ${systemReason(cause)}`, {
      suggestion: "Check it on this machine.",
      cause,
    });
  }
}
