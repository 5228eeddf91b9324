import type { Failure } from "../base/error.ts";
import { wrapAdvice } from "./job/advice.ts";
import { escapeLine, escapeLines } from "./terminal/escape.ts";
import { paint, type Screen } from "./terminal/screen.ts";

/** What went wrong, and under it the next step. */
export function errorText({ message, suggestion }: Failure, screen: Screen): string {
  const next = suggestion ? `${escapeLines(suggestion).replace(/^/gm, "  ")}\n` : "";
  return `${paint(screen, "red", "error:")} ${escapeLine(message)}\n${next}`;
}

export function warningText(message: string, screen: Screen): string {
  return `${paint(screen, "yellow", "warning:")} ${escapeLine(message)}\n`;
}

export function hintText(message: string, screen: Screen): string {
  const indent = " ".repeat("hint: ".length);
  const lines = escapeLines(message).split("\n").flatMap((line) => wrapAdvice(line, screen.columns - indent.length));
  return `${paint(screen, "dim", "hint:")} ${lines.join(`\n${indent}`)}\n`;
}
