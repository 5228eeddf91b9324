import { parseDuration } from "../../base/duration.ts";
import { loadSshConfig, type SshConfig } from "../../ssh/config/load.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { choice, notEmpty } from "../flag.ts";
import { localUser } from "../local_user.ts";

export const SSH_CONFIG = {
  long: "ssh-config",
  short: "F",
  value: "FILE",
  help: "The ssh_config to read in place of the user's and the system's; 'none' reads none",
  parse: notEmpty,
};
const IDENTITY = { long: "identity", short: "i", value: "FILE", help: "A private key; repeatable", parse: notEmpty };
const KNOWN_HOSTS = { long: "known-hosts", value: "FILE", help: "The known_hosts file to use", parse: notEmpty };
const HOST_KEYS = choice(
  {
    long: "host-keys",
    value: "POLICY",
    help: "What an unknown host key does; by default as ssh_config says, else strict",
  },
  ["strict", "accept-new", "off"],
);
const CONNECT_TIMEOUT = {
  long: "connect-timeout",
  value: "TIME",
  help: "For connecting and authenticating (10s); 0 is none",
  parse: parseDuration,
};

export const SSH_FLAGS: FlagGroup = { title: "SSH", flags: [IDENTITY, KNOWN_HOSTS, HOST_KEYS, CONNECT_TIMEOUT] };

/** What the flags say about SSH. It is JSON data with absolute paths, so that a resume can use it from anywhere. */
export interface SshSettings {
  readonly file?: string;
  readonly identityFiles: readonly string[];
  readonly knownHostsFile?: string;
  readonly hostKeys?: "strict" | "accept-new" | "off";
  readonly connectTimeoutMs?: number;
}

export function readSshFlags(args: Arguments): SshSettings {
  const absolute = (path: string): string => /^[/~]/.test(path) ? path : `${Deno.cwd()}/${path}`;
  const file = args.get(SSH_CONFIG);
  const knownHosts = args.get(KNOWN_HOSTS);
  return {
    file: file === undefined || file === "none" ? file : absolute(file),
    identityFiles: args.all(IDENTITY).map(absolute),
    knownHostsFile: knownHosts && absolute(knownHosts),
    hostKeys: args.get(HOST_KEYS),
    connectTimeoutMs: args.get(CONNECT_TIMEOUT),
  };
}

export function sshConfigFor(settings: SshSettings, env: Readonly<Record<string, string>>): SshConfig {
  return loadSshConfig({ ...settings, env, home: env.HOME ?? "/", localUser: localUser(env) });
}
