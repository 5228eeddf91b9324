import type { Resolved } from "../../targets/target.ts";
import { folded } from "../formats/bounds.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { clip } from "../terminal/width.ts";

/** Where the next line will run, and as whom. It leaves at least a third of the screen to type in. */
export function promptText(
  targets: readonly Resolved[],
  { cwd, sudo }: { readonly cwd?: string; readonly sudo?: { readonly user?: string } },
  screen: Screen,
): string {
  const fit = (text: string, share: number): string =>
    clip(escapeLine(text), Math.max(Math.floor(screen.columns * share), 8));
  const parts = [
    `${paint(screen, "cyan", fit(folded(targets), cwd ? 0.3 : 0.45))} (${targets.length})`,
    cwd && fit(cwd, 0.2),
    sudo && paint(screen, "red", sudo.user ? `sudo:${sudo.user}` : "sudo"),
  ];
  return `${parts.filter(Boolean).join(" ")}> `;
}
