import { AstuError } from "../../base/error.ts";
import { portableQuote } from "../../base/shell/shell_quote.ts";
import type { TemplateToken, TokenValues } from "../../base/tokens.ts";
import { readsAsOption } from "./options.ts";
import { reparsed } from "./reparsed.ts";
import { scan, type Slot, type Word } from "./scan.ts";

/** No shell reads any of these as syntax, at any depth of quoting. */
const FREE_OF_SYNTAX = /^(?!=|%self$)[\p{L}\p{M}\p{N}_@%+=:,./-]+$/u;
/** These need no quotes in the middle of an ordinary word. */
const ORDINARY = /^[\w@+:./-]+$/;

const WHY_MISSING: TokenValues = {
  param: "{param} takes its values from stdin, so leave --stdin at auto or param.",
  host: "Leave {host} out, or pass --literal.",
  user: "A pod has no user to log in as. Leave {user} out, or pass --literal.",
  ip: "Only an address, a name that resolves, a running pod or a known VM has one. Use {host}, -x or --literal.",
};

/** A shell command with tokens such as `{host}`, whose values stay text when they are filled in. */
export class CommandTemplate {
  readonly #command: string;
  readonly #slots: readonly Slot[];
  readonly #commands: readonly Word[][];
  readonly #hereDelimiters: readonly string[];

  constructor(command: string) {
    const { slots, commands, hereDelimiters, unsure } = scan(command);
    for (const { start, end, by, forbids = [] } of reparsed(commands, command.includes("<<"))) {
      for (const slot of slots.filter((slot) => slot.start >= start && slot.start < end)) {
        slot.hazard ??= by;
        slot.forbids = [...slot.forbids ?? [], ...forbids];
      }
    }
    if (unsure) { for (const slot of slots) slot.hazard ??= "quotes that cannot be followed for certain"; }
    this.#command = command;
    this.#slots = slots;
    this.#commands = commands;
    this.#hereDelimiters = hereDelimiters;
  }

  get tokens(): TemplateToken[] {
    return this.#slots.map(({ token }) => token);
  }

  /** Whether fish or csh might end a quote elsewhere than sh does, and so take some of a value for code. */
  needsPosixShell(values: TokenValues): boolean {
    const quoted = this.#slotsFor(values).map(({ token }) => valueOf(token, values)).filter((value) =>
      !ORDINARY.test(value)
    );
    return quoted.some((value) => value.includes("\n") || /\\['"]|\n/.test(this.#command));
  }

  /** Throws where a value is missing, or would not stay text. */
  fill(values: TokenValues): string {
    let filled = "";
    let from = 0;
    for (const slot of this.#slotsFor(values)) {
      filled += this.#command.slice(from, slot.start) + this.#spell(slot, valueOf(slot.token, values));
      from = slot.end;
    }
    return filled + this.#command.slice(from);
  }

  #slotsFor(values: TokenValues): Slot[] {
    return this.#slots.filter(({ token }) => !staysText(token, values));
  }

  #spell(slot: Slot, value: string): string {
    const before = this.#command.slice(0, slot.start);
    const lengthensVariable = /\$(?:[A-Za-z_]\w*)?(?:\\\n)*$/.test(before) && slot.quoting !== "single";
    if (readsAsOption(value, slot, this.#command, this.#commands)) throw optionLike(slot, value);
    if (slot.hazard) {
      if (slot.forbids?.some((syntax) => value.includes(syntax))) throw unsafe(slot, value);
      const endsHereDocument = slot.hazard === "a here-document" &&
        this.#hereDelimiters.some((end) => end.includes(value));
      if (!FREE_OF_SYNTAX.test(value) || endsHereDocument || lengthensVariable) throw unsafe(slot, value);
      return value;
    }
    const ordinary = ORDINARY.test(value) && !lengthensVariable;
    if (slot.quoting === "single") return portableQuote(value).slice(1, -1);
    if (slot.quoting === "double") return ordinary ? value : `"${portableQuote(value)}"`;
    // Elsewhere even a plain value could become a keyword, a variable's name, a descriptor or part of a pattern.
    const inArgument = /[\w'"}/.-][ \t]+[\w@+:=./-]*$/.test(before) &&
      /^[\w@+:./-]*(?:[\s;&|)]|$)/.test(this.#command.slice(slot.end));
    return ordinary && inArgument ? value : portableQuote(value);
  }
}

/** A job that 0.1.0 stored has no value for these, which were then plain text. */
export function staysText(token: TemplateToken, values: TokenValues): boolean {
  return (token === "index" || token === "count") && values[token] === undefined;
}

/** Throws where the task has none. */
export function valueOf(token: TemplateToken, values: TokenValues): string {
  const value = values[token];
  if (value !== undefined) return value;
  throw new AstuError("USAGE", `it has no value for {${token}}`, { suggestion: WHY_MISSING[token] });
}

function unsafe({ token, hazard }: Slot, value: string): AstuError {
  return notText(
    token,
    value,
    `because of ${hazard} in the command`,
    `Pass it as an argument, as in: sh -c 'echo "$1"' sh {${token}}\nawk has -v, jq has --arg, and psql has -v.`,
  );
}

function optionLike({ token }: Slot, value: string): AstuError {
  return notText(
    token,
    value,
    "as a program may read it as an option",
    `Put -- before it, or write ./{${token}} or --name={${token}}. If it is an option, write: v={${token}}; PROGRAM "$v"`,
  );
}

function notText(token: TemplateToken, value: string, why: string, suggestion: string): AstuError {
  const shown = JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  return new AstuError("USAGE", `{${token}} is ${shown}, which would not stay text, ${why}`, { suggestion });
}
