/** The values that belong to one task, and are looked past in its output. A token's place here is part of the stored format. */
export const TOKENS = ["param", "host", "user", "ip"] as const;
export type Token = typeof TOKENS[number];

/** A target's place in its set, and its variables. A job has only those that it uses. */
export type SetToken = "index" | "count" | `var.${string}`;
export type TemplateToken = Token | SetToken;
export type TokenValues = { readonly [T in TemplateToken]?: string };

export const VARIABLE_NAME = String.raw`[A-Za-z_][\w-]*`;
/** What may stand between a token's braces, as the source of a regular expression. */
export const TOKEN_NAME: string = [...TOKENS, "index", "count", String.raw`var\.${VARIABLE_NAME}`].join("|");
