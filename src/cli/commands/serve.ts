import { parseDuration } from "../../base/duration.ts";
import { openStore } from "../../store/store.ts";
import type { Command } from "../command.ts";
import { notEmpty, usage, wholeNumber } from "../flag.ts";

const DEFAULT_TIMEOUT_MS = 5 * 60_000;

const AUTHORIZED_KEYS = {
  long: "authorized-keys",
  value: "FILE",
  help: "The public keys that may log in, as for sshd; read again at each log-in",
  parse: notEmpty,
};
const LISTEN = {
  long: "listen",
  value: "ADDRESS",
  help: "This machine's address to listen on (127.0.0.1); 0.0.0.0 is all of IPv4",
  parse: notEmpty,
};
const PORT = {
  long: "port",
  short: "p",
  value: "PORT",
  help: "The port to listen on (10022); 0 picks a free one",
  parse: wholeNumber(0, 65535),
};
const TIMEOUT = {
  long: "timeout",
  value: "TIME",
  help: "For each caller's command (5m); 0 is none",
  parse: parseDuration,
};

export const command: Command = {
  description: "Let teammates read this data folder's results over SSH, as in 'ssh -p 10022 box freq'. " +
    "They can run no action and no shell, and name no file.",
  flagGroups: [{ title: "Flags", flags: [AUTHORIZED_KEYS, LISTEN, PORT, TIMEOUT] }],
  formats: ["text"],
  opensStoreItself: true,
  examples: ["astu serve --authorized-keys team.pub --listen 0.0.0.0", "ssh -t -p 10022 box diff   # as a teammate"],
  async run(args, cli) {
    const authorizedKeys = args.get(AUTHORIZED_KEYS);
    if (!authorizedKeys) throw usage("serve needs --authorized-keys", "Name a file with one public key on each line.");
    // Only its commands read the store, and on a full disk each of them needs it alone.
    openStore(cli.folder)[Symbol.dispose]();
    const { serveResults } = await import("../serve/serve_results.ts");
    await serveResults(cli, {
      authorizedKeys,
      hostname: args.get(LISTEN)?.replace(/^\[(.*)\]$/, "$1") || "127.0.0.1",
      port: args.get(PORT),
      timeoutMs: args.get(TIMEOUT) ?? DEFAULT_TIMEOUT_MS,
    });
    return cli.interrupts.exitCode;
  },
};
