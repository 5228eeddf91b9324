import { Buffer } from "node:buffer";

/** Text that can stand in a table or a plan as it is. */
export const PRINTABLE = /^\P{Cc}*$/u;

/** One JSON object of a stream. Each field is checked as it is read, and those that nobody asks for are ignored. */
export class ExportFields {
  readonly #values: Readonly<Record<string, unknown>>;
  readonly #fault: (what: string) => Error;

  constructor(values: object, fault: (what: string) => Error) {
    this.#values = values as Record<string, unknown>;
    this.#fault = fault;
  }

  /** What `read` makes of a field, unless that is absent or null. */
  optional<T>(name: string, read: (name: string) => T): T | null {
    return (this.#values[name] ?? null) === null ? null : read(name);
  }

  text(name: string, pattern?: RegExp): string {
    const value = this.#values[name];
    if (typeof value === "string" && (!pattern || pattern.test(value))) return value;
    throw this.invalid(name);
  }

  textOrNull(name: string, pattern?: RegExp): string | null {
    return this.optional(name, () => this.text(name, pattern));
  }

  /** Optional text that can stand in a table or a plan. */
  label(name: string): string | undefined {
    return this.textOrNull(name, PRINTABLE) ?? undefined;
  }

  /** Text that a parser of what people type accepts, and leaves as it is. */
  parsed(name: string, parse: (text: string) => string | undefined): string {
    const text = this.text(name);
    try {
      if (parse(text) === text) return text;
    } catch { /* Its advice is for someone who typed the value. */ }
    throw this.invalid(name);
  }

  whole(name: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
    const value = this.#values[name];
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    throw this.invalid(name);
  }

  oneOf<const T>(name: string, choices: readonly T[]): T {
    const found = choices.find((choice) => choice === this.#values[name]);
    if (found === undefined) throw this.invalid(name);
    return found;
  }

  hex(name: string, bytes: number): Uint8Array {
    const value = Buffer.from(this.text(name, /^([\da-f]{2})+$/), "hex");
    if (value.length !== bytes) throw this.invalid(name);
    return value;
  }

  list(name: string): readonly unknown[] {
    const value = this.#values[name];
    if (!Array.isArray(value)) throw this.invalid(name);
    return value;
  }

  /** The object in a field, or one that was taken from the list in it. */
  object(name: string, value = this.#values[name]): ExportFields {
    if (typeof value !== "object" || value === null) throw this.invalid(name);
    return new ExportFields(value, this.#fault);
  }

  /** The value is not shown: it may be long, or a password. */
  invalid(name: string): Error {
    return this.#fault(`"${name}" is ${name in this.#values ? "not valid" : "missing"}`);
  }
}
