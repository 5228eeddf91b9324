import { Buffer } from "node:buffer";
import { readdirSync } from "node:fs";

/** The files under a folder whose bytes hold this text, by their paths within it. */
export function filesHolding(folder: string, text: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) =>
    Deno.lstatSync(`${folder}/${name}`).isFile && Buffer.from(Deno.readFileSync(`${folder}/${name}`)).includes(text)
  );
}
