import { type TemplateToken, TOKEN_NAME, type TokenValues } from "../../base/tokens.ts";
import { staysText, valueOf } from "./template.ts";

const TOKEN = new RegExp(`(?<![$\\\\{])\\{(${TOKEN_NAME})\\}`, "g");

/** Text that no shell reads, such as a path, with tokens such as `{host}`. */
export class TextTemplate {
  readonly text: string;
  readonly #literal: boolean;

  constructor(text: string, literal: boolean) {
    this.text = text;
    this.#literal = literal;
  }

  get tokens(): TemplateToken[] {
    return this.#literal ? [] : Array.from(this.text.matchAll(TOKEN), (match) => match[1] as TemplateToken);
  }

  /** Throws where a value is missing. */
  fill(values: TokenValues): string {
    if (this.#literal) return this.text;
    return this.text.replace(TOKEN, (text, token) => staysText(token, values) ? text : valueOf(token, values));
  }
}
