import { parseDuration } from "../../../base/time/duration.ts";
import { openStore } from "../../../store/store.ts";
import type { Command } from "../../command.ts";
import { notEmpty, usage, wholeNumber } from "../../flag.ts";

const AUTHORIZED_KEYS = {
  long: "authorized-keys",
  value: "FILE",
  help: "The public keys that may log in, as for sshd; read again at each log-in",
  parse: notEmpty,
};
const LISTEN = {
  long: "listen",
  value: "ADDRESS",
  help: "This machine's address to listen on; 0.0.0.0 is all of IPv4",
  default: "127.0.0.1",
  parse: notEmpty,
};
const PORT = {
  long: "port",
  short: "p",
  value: "PORT",
  help: "The port to listen on; 0 picks a free one",
  default: "10022",
  parse: wholeNumber(0, 65535),
};
const TIMEOUT = {
  long: "timeout",
  value: "TIME",
  help: "For each caller's command; 0 is none",
  default: "5m",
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
    const { serveResults } = await import("../../serve/serve_results.ts");
    await serveResults(cli, {
      authorizedKeys,
      hostname: args.getOrDefault(LISTEN).replace(/^\[(.*)\]$/, "$1") || LISTEN.default,
      port: args.getOrDefault(PORT),
      timeoutMs: args.getOrDefault(TIMEOUT),
    });
    return cli.interrupts.exitCode;
  },
};
