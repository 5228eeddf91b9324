import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { fromRoot } from "../root.ts";

/** It defines the calls that run astu, and is also how any test gets a temporary folder. */
const SANDBOX = fromRoot("tests/support/astu.ts");
const RUNS_ASTU = /\.(astu|astuWith|json|tasks)[(<]|\b(box|fleet|lab)\.(spawn|command)\b|\bbuiltAstu\b/;
const NEEDS_SERVER = /\b(serveSsh|startListener|startCluster|provide[A-Z]\w+|startOutside)\b|scripts\/lab\/\w+\//;
const SLOW = /\b(testOnVm|tinyImage|loadAstuImage|checkOut)\(/;

/** Whether a test file, with the helpers that it imports, runs neither astu nor a server. */
export function isQuick(file: string): boolean {
  if (file.startsWith(fromRoot("tests/e2e/"))) return false;
  // A set visits what is added to it on the way.
  const files = new Set([file]);
  for (const path of files) {
    const text = Deno.readTextFileSync(path);
    if (RUNS_ASTU.test(text) || NEEDS_SERVER.test(text)) return false;
    for (const [, name] of text.matchAll(/^(?:import|\}).* from "(\.[^"]+)";$/gm)) {
      const imported = join(dirname(path), name);
      if (imported.startsWith(fromRoot("tests/")) && imported !== SANDBOX) files.add(imported);
    }
  }
  return true;
}

function testFiles(): string[] {
  return globSync("tests/**/*_test.ts", { cwd: fromRoot() }).sort().map((name) => fromRoot(name));
}

export function quickTestFiles(): string[] {
  return testFiles().filter(isQuick);
}

/** Every test file. Those that boot a guest or a cluster, or that build, start first, so that none runs alone at the end. */
export function slowestFirst(): string[] {
  const rank = (file: string) => SLOW.test(Deno.readTextFileSync(file)) ? 0 : isQuick(file) ? 2 : 1;
  const ranked = Object.groupBy(testFiles(), rank);
  return [ranked[0], ranked[1], ranked[2]].flatMap((files) => files ?? []);
}
