import { join } from "node:path";
import type { BuildHost, ProjectLab } from "./fixture.ts";

/** Writes a program below the host's home. */
export function putProgram(lab: ProjectLab, host: BuildHost, path: string, body = ""): void {
  Deno.chmodSync(lab.write(join(host.home, path), `#!/bin/sh\n${body}\n`), 0o755);
}

/** Puts programs ahead of the system's, for every command on the host. */
export function imitate(lab: ProjectLab, host: BuildHost, programs: Record<string, string>): void {
  for (const [name, body] of Object.entries(programs)) putProgram(lab, host, `imitations/${name}`, body);
  for (const file of [".bashrc", ".zshenv"]) lab.write(join(host.home, file), 'PATH="$HOME/imitations:$PATH"\n');
}

/** Makes the lock as rr would. */
export function lockAsAna(lab: ProjectLab, host: BuildHost, command = "make test"): string {
  const info = { user: "ana", hostname: "laptop", pid: 41, started: new Date().toISOString(), command };
  return lab.write(join(host.lock, "info.json"), JSON.stringify(info));
}
