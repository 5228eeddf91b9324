import type { ServerOptions } from "../../../../src/ssh/server/mod.ts";
import { openTerminal } from "../../../support/terminal.ts";
import { serving } from "../serving.ts";

/** A server with these handlers, and `ssh` to it through pipes or at a terminal. */
export async function door(handlers: ServerOptions) {
  const app = await serving(handlers);
  const { ssh } = app;
  return Object.assign(app as Omit<typeof app, "ssh">, {
    ssh: (words: string[], stdin?: string | Uint8Array) => ssh(words, { stdin }),
    terminal: (words: string[] = [], columns?: number) =>
      openTerminal(app, [...app.sshCommand, "-t", "door", ...words], { columns }),
  });
}
