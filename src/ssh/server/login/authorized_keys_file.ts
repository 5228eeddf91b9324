import { AstuError, toAstuError } from "../../../base/error.ts";
import { readText } from "../../read_text.ts";
import { type AuthorizedKey, parseAuthorizedKey } from "./authorized_key.ts";

/** Gives the keys that the file holds at each call. Lines that are refused are reported, once for each change. */
export function followAuthorizedKeys(path: string, report: (error: AstuError) => void): () => readonly AuthorizedKey[] {
  let parsedText: string | undefined;
  let keys: AuthorizedKey[] = [];
  const current = (): readonly AuthorizedKey[] => {
    const text = readText(path, "the authorized keys");
    if (text === undefined) {
      throw new AstuError("CONFIG_NOT_FOUND", `there is no file of authorized keys at ${path}`, {
        suggestion: "Make it, with one public key on each line.",
      });
    }
    if (text === parsedText) return keys;
    parsedText = text;
    return keys = text.split(/\r\n?|\n/).map((line) => line.trim()).flatMap((line, index) => {
      try {
        return line === "" || line[0] === "#" ? [] : [parseAuthorizedKey(line)];
      } catch (thrown) {
        const message = `${path}, line ${index + 1}, lets no one in: ${toAstuError(thrown).message}`;
        report(new AstuError("CONFIG_INVALID", message, { suggestion: "Correct the line, or remove it." }));
        return [];
      }
    });
  };
  current();
  return current;
}
