/** The values that belong to one task. A token's place in this list is part of the stored format. */
export const TOKENS = ["param", "host", "user", "ip"] as const;
export type Token = typeof TOKENS[number];
export type TokenValues = { readonly [T in Token]?: string };
