import { parseDuration } from "../../base/duration.ts";
import { absolutePath } from "../../base/absolute_path.ts";
import type { SshSettings } from "../../drivers/ssh_settings.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { choice, notEmpty } from "../flag.ts";

const SSH_CONFIG = {
  long: "ssh-config",
  short: "F",
  value: "FILE",
  help: "The ssh_config to read in place of the user's and the system's; 'none' reads none",
  parse: notEmpty,
};
const SSH_OPTION = { long: "ssh-option", value: "K=V", help: "A setting, as for ssh -o; repeatable", parse: notEmpty };
const JUMP = { long: "jump", short: "J", value: "HOSTS", help: "Jump hosts, as for ssh -J", parse: notEmpty };
const TRANSPORT = choice(
  {
    long: "transport",
    value: "CLIENT",
    help: "astu's own SSH client, or the system's; by default its own, but where ssh_config needs more",
  },
  ["builtin", "openssh"],
);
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

/** They can change where a name leads, so `lookup` takes them too. */
export const ROUTE_FLAGS = [SSH_CONFIG, SSH_OPTION, JUMP];

export const SSH_FLAGS: FlagGroup = {
  title: "SSH",
  flags: [IDENTITY, KNOWN_HOSTS, HOST_KEYS, CONNECT_TIMEOUT, TRANSPORT],
};

export function readSshFlags(args: Arguments): SshSettings {
  const file = args.get(SSH_CONFIG);
  const knownHosts = args.get(KNOWN_HOSTS);
  return {
    file: file === undefined || file === "none" ? file : absolutePath(file),
    options: args.all(SSH_OPTION),
    jump: args.get(JUMP),
    transport: args.get(TRANSPORT),
    identityFiles: args.all(IDENTITY).map(absolutePath),
    knownHostsFile: knownHosts && absolutePath(knownHosts),
    hostKeys: args.get(HOST_KEYS),
    connectTimeoutMs: args.get(CONNECT_TIMEOUT),
  };
}
