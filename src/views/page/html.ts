import { escapeLines } from "../terminal/escape.ts";

/** Markup that `html` made. Nothing else gets into a page unescaped. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Part = Markup | string | number | false | undefined | readonly Part[];

/** A template in which every value is text, in an element or in a quoted attribute. */
export function html(literals: TemplateStringsArray, ...values: Part[]): Markup {
  // The source's own indentation would show inside a `pre`, and is a third of a large page.
  const trimmed = literals.map((literal) => literal.replace(/(?<=>|^)\s*\n\s*|\s*\n\s*(?=<|$)/g, ""));
  return new Markup(trimmed.reduce((text, literal, index) => text + spell(values[index - 1]) + literal));
}

function spell(part: Part): string {
  if (part === false || part === undefined) return "";
  if (part instanceof Markup) return part.text;
  if (typeof part === "object") return part.map(spell).join("");
  return escapeLines(String(part)).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}
