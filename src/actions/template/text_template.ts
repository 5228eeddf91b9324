import { type Token, TOKENS, type TokenValues } from "../../base/tokens.ts";
import { valueOf } from "./template.ts";

const TOKEN = new RegExp(`(?<![$\\\\{])\\{(${TOKENS.join("|")})\\}`, "g");

/** Text that no shell reads, such as a path, with tokens such as `{host}`. */
export class TextTemplate {
  readonly text: string;
  readonly #literal: boolean;

  constructor(text: string, literal: boolean) {
    this.text = text;
    this.#literal = literal;
  }

  uses(token: Token): boolean {
    return !this.#literal && [...this.text.matchAll(TOKEN)].some((match) => match[1] === token);
  }

  /** Throws where a value is missing. */
  fill(values: TokenValues): string {
    return this.#literal ? this.text : this.text.replace(TOKEN, (_, token: Token) => valueOf(token, values));
  }
}
