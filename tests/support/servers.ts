import { hasOpenssh10 } from "../../scripts/lab/sshd.ts";

export const SERVERS = ["openssh9", "openssh10", "dropbear"] as const;

export type ServerName = typeof SERVERS[number];

const NO_OPENSSH_10 = "OpenSSH 10 comes from conda-forge, and micromamba is not on PATH";

/** Declares a test for each server. One whose server is missing is skipped with the reason, but fails in CI. */
export function testOn(
  servers: readonly ServerName[],
  name: string,
  body: (server: ServerName, t: Deno.TestContext) => Promise<void>,
): void {
  for (const server of servers) {
    if (server !== "openssh10" || hasOpenssh10()) Deno.test(`${server}: ${name}`, (t) => body(server, t));
    else {
      Deno.test(`${server}: ${name} (${NO_OPENSSH_10})`, { ignore: Deno.env.get("CI") !== "true" }, () => {
        throw new Error(NO_OPENSSH_10);
      });
    }
  }
}
