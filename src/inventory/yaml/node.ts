/** YAML with its line numbers. Every scalar is the text that was written, so that a host named `010` stays `010`. */
export type YamlNode =
  | { readonly kind: "nothing"; readonly line: number }
  | { readonly kind: "text"; readonly line: number; readonly text: string; readonly bare?: true }
  | { readonly kind: "list"; readonly line: number; readonly items: readonly YamlNode[] }
  | { readonly kind: "mapping"; readonly line: number; readonly pairs: readonly YamlPair[] };

export interface YamlPair {
  readonly key: string;
  readonly line: number;
  readonly value: YamlNode;
}

/** A scalar that was written without quotes. */
export function bareScalar(text: string, line: number): YamlNode {
  return text.length < 5 && /^(|~|null|Null|NULL)$/.test(text)
    ? { kind: "nothing", line }
    : { kind: "text", line, text, bare: true };
}
