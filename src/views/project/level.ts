import type { Threshold } from "../../project/config/model.ts";
import type { Style } from "../terminal/screen.ts";

export type Level = "ok" | "warning" | "critical";

export const STYLES: Readonly<Record<Level, Style>> = { ok: "green", warning: "yellow", critical: "red" };
/** These say it where there is no colour. */
export const MARKS: Readonly<Record<Level, string>> = { ok: "", warning: "!", critical: "!!" };

export function levelOf(percent: number, { warning, critical }: Threshold): Level {
  return percent >= critical ? "critical" : percent >= warning ? "warning" : "ok";
}
