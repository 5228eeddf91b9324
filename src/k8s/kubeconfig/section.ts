import { dirname, resolve } from "node:path";
import { isNode, LineCounter, parseDocument, visit } from "yaml";
import { AstuError } from "../../base/error.ts";

type Path = readonly (string | number)[];

interface Source {
  readonly file: string;
  lineOf(path: Path): number | undefined;
}

/** A mapping in a kubeconfig, which knows its file and lines. Its errors never quote a value, as any may be a secret. */
export class Section {
  readonly #fields: Readonly<Record<string, unknown>>;
  readonly #source: Source;
  readonly #path: Path;

  private constructor(value: unknown, source: Source, path: Path) {
    this.#source = source;
    this.#path = path;
    this.#fields = (value ?? {}) as Record<string, unknown>;
    if (typeof this.#fields !== "object" || Array.isArray(value)) {
      const key = path.findLast((step) => typeof step === "string");
      throw this.fault(key ? `"${key}" must hold "key: value" lines` : "this is not a kubeconfig");
    }
  }

  /** The top of a file in YAML or JSON. */
  static parse(text: string, file: string): Section {
    const lineCounter = new LineCounter();
    const clean = text.replace(/\r(?!\n)/g, "\n");
    const document = parseDocument(clean, { lineCounter, merge: true, prettyErrors: false, logLevel: "error" });
    const lineAt = (offset: number): number => Math.max(lineCounter.linePos(offset).line, 1);
    const pasted = /^```|^[ -]*(?:[\w-]+:)?\u00a0/m.exec(clean);
    if (pasted) {
      const what = pasted[0] === "```" ? "a Markdown fence" : "a no-break space";
      throw invalid(file, lineAt(pasted.index), `this is not YAML: it has ${what}`, "Take it out.");
    }
    const comment = document.errors.length > 0 && /^[ \t]*\/[/*]/m.exec(clean);
    if (comment) throw invalid(file, lineAt(comment.index), "a kubeconfig cannot have this comment", "Take it out.");
    for (const { code, pos } of document.errors) {
      if (code === "MULTIPLE_DOCS" && /^(?:---|\.\.\.|\s|#.*\n)*$/.test(clean.slice(pos[0]))) continue;
      throw invalid(file, lineAt(pos[0]), SLIPS[code] ?? "this is not YAML or JSON", CHECK);
    }
    // A namespace such as 007 or 1e3 is a name, and stays as it was written.
    visit(document, {
      Scalar(key, node) {
        if (key !== "key" && typeof node.value === "number") node.value = node.source;
      },
    });
    const lineOf = (path: Path): number | undefined => {
      const node = document.getIn(path, true);
      if (isNode(node) && node.range) return lineAt(node.range[0]);
      return path.length > 0 ? lineOf(path.slice(0, -1)) : undefined;
    };
    let root: unknown;
    try {
      root = document.toJS({ maxAliasCount: 10_000 });
    } catch {
      throw invalid(file, undefined, "a YAML alias has no anchor, or expands too far", CHECK);
    }
    return new Section(root, { file, lineOf }, []);
  }

  get keys(): string[] {
    return Object.keys(this.#fields);
  }

  /** Empty text is no text, as it is to kubectl. */
  text(key: string): string | undefined {
    const value = this.value(key);
    if (typeof value === "object") throw this.fault(`"${key}" must be text`, key);
    return value === undefined || value === "" ? undefined : String(value);
  }

  /** A path, which starts at the folder of the file that holds it. */
  file(key: string): string | undefined {
    const path = this.text(key);
    return path && resolve(dirname(this.#source.file), path);
  }

  flag(key: string): boolean {
    const word = this.text(key) ?? "false";
    if (!/^(true|yes|on|false|no|off)$/i.test(word)) throw this.fault(`"${key}" must be true or false`, key);
    return /^(true|yes|on)$/i.test(word);
  }

  texts(key: string): string[] {
    return this.#items(key).map((item) => {
      if (typeof item === "object") throw this.fault(`"${key}" must be a list of text`, key);
      return String(item);
    });
  }

  section(key: string): Section {
    return new Section(this.value(key), this.#source, [...this.#path, key]);
  }

  sections(key: string): Section[] {
    return this.#items(key).map((item, index) => new Section(item, this.#source, [...this.#path, key, index]));
  }

  value(key: string): unknown {
    if (Object.hasOwn(this.#fields, key)) return this.#fields[key] ?? undefined;
    // kubectl skips a key that it does not know, but a skipped "Namespace" or "As" sends a command elsewhere.
    const miswritten = this.keys.find((known) => squash(known) === squash(key));
    if (miswritten) throw this.fault(`"${miswritten}" is not a kubeconfig key`, miswritten, `Write it as ${key}.`);
    return undefined;
  }

  fault(problem: string, key?: string, suggestion = CHECK): AstuError {
    const line = this.#source.lineOf(key === undefined ? this.#path : [...this.#path, key]);
    return invalid(this.#source.file, line, problem, suggestion);
  }

  #items(key: string): unknown[] {
    const value = this.value(key) ?? [];
    if (!Array.isArray(value)) throw this.fault(`"${key}" must be a list`, key);
    return value;
  }
}

const CHECK = "Correct the file, and check it with kubectl config view.";

/** The parser's own messages may quote the file. */
const SLIPS: Readonly<Record<string, string>> = {
  DUPLICATE_KEY: "this key is given twice. To use several kubeconfigs, list them in KUBECONFIG",
  MULTIPLE_DOCS: "a second YAML document starts here. To use several kubeconfigs, list them in KUBECONFIG",
  TAB_AS_INDENT: "this is not YAML: it is indented with a tab",
  BAD_INDENT: "this is not YAML: its indentation is wrong",
};

function squash(key: string): string {
  return key.toLowerCase().replace(/[-_\s]/g, "");
}

function invalid(file: string, line: number | undefined, problem: string, suggestion: string): AstuError {
  const place = line === undefined ? file : `${file}, line ${line}`;
  return new AstuError("CONFIG_INVALID", `cannot use ${place}: ${problem}`, { suggestion, details: { file, line } });
}
