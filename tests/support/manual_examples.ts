import assert from "node:assert/strict";
import { fromRoot } from "../../scripts/root.ts";

export interface Example {
  command: string;
  /** The lines under the command, where `...` stands for any number. */
  shown: string[];
}

/** The commands in a page's `console` blocks. */
export function examplesOf(page: string): Example[] {
  const blocks = Deno.readTextFileSync(fromRoot(page)).matchAll(/^```console\n([^]*?)^```/gm);
  const examples = [...blocks].flatMap(([, block]) => block.split(/^\$ /m).slice(1)).map((part) => {
    const [command, ...shown] = part.replace(/\\\n */g, "").trimEnd().split("\n");
    return { command, shown };
  });
  assert.notEqual(examples.length, 0, `${page} has no example`);
  return examples;
}

function withoutIdsAndTimes(line: string): string {
  return line.trimEnd().replace(/\b[0-9a-f]{8}-[0-9a-f-]{27}\b/g, "ID").replace(/\b\d+(\.\d+)?m?s\b/g, "TIME");
}

/** Whether the output is what a page shows, line for line, but for job IDs and times. */
export function isShown(shown: string[], output: string): boolean {
  const pattern = shown.map((line) => line === "..." ? "(?:.*\n)*" : `${RegExp.escape(withoutIdsAndTimes(line))}\n`);
  const lines = output.trim() === "" ? [] : output.trimEnd().split("\n");
  return new RegExp(`^${pattern.join("")}$`).test(lines.map((line) => `${withoutIdsAndTimes(line)}\n`).join(""));
}
