/** What came of waiting for a line. */
export type LineInput =
  | { readonly kind: "line"; readonly text: string }
  /** It was longer than the limit, and none of it is kept. */
  | { readonly kind: "overlong" }
  | { readonly kind: "interrupt" }
  | { readonly kind: "end" };

/** A client's input, a line at a time. */
export interface LineSource {
  read(prompt: string): Promise<LineInput>;
  /** Called for a Ctrl-C that comes while no line is being read. */
  onInterrupt?: () => void;
}
