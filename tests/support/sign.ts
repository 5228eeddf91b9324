import { execFileSync } from "node:child_process";

/** The real ssh-keygen's signature of a text, by default as a release's. */
export function signWith(keyFile: string, text: string, flags = ["-n", "astu-release"]): string {
  return execFileSync("ssh-keygen", ["-q", "-Y", "sign", "-f", keyFile, ...flags], { input: text, encoding: "utf8" });
}
