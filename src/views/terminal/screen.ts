const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

/** What a view needs to know of the stream that it is written to. */
export interface Screen {
  readonly terminal: boolean;
  readonly color: boolean;
  /** Unlimited where it is not a terminal. */
  readonly columns: number;
}

export function paint(screen: Screen, style: Style | undefined, text: string): string {
  return screen.color && style && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}
