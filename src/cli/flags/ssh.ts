import { parseDuration } from "../../base/time/duration.ts";
import { choice, filePath, type FlagGroup, notEmpty } from "../flag.ts";
import { listed, placed } from "./place.ts";

const SSH_CONFIG = placed("access.ssh.file", {
  long: "ssh-config",
  setting: "path",
  short: "F",
  value: "FILE",
  help: "The ssh_config to read in place of the user's and the system's; 'none' reads none",
  parse: (text) => text === "none" ? text : filePath(text),
});
const SSH_OPTION = listed("access.ssh.options", {
  long: "ssh-option",
  setting: "value",
  value: "K=V",
  help: "A setting, as for ssh -o; repeatable",
  parse: notEmpty,
});
const JUMP = placed("access.ssh.jump", {
  long: "jump",
  setting: "value",
  short: "J",
  value: "HOSTS",
  help: "Jump hosts, as for ssh -J",
  parse: notEmpty,
});
const TRANSPORT = placed(
  "access.ssh.transport",
  choice(
    {
      long: "transport",
      setting: "value",
      value: "CLIENT",
      help: "astu's own SSH client, or the system's",
      default: "its own, but where ssh_config needs more",
    },
    ["builtin", "openssh"],
  ),
);
export const IDENTITY = listed("access.ssh.identityFiles", {
  long: "identity",
  setting: "path",
  short: "i",
  value: "FILE",
  help: "A private key; repeatable",
  parse: filePath,
});
const KNOWN_HOSTS = placed("access.ssh.knownHostsFile", {
  long: "known-hosts",
  setting: "path",
  value: "FILE",
  help: "The known_hosts file to use",
  parse: filePath,
});
const HOST_KEYS = placed(
  "access.ssh.hostKeys",
  choice(
    {
      long: "host-keys",
      setting: "value",
      value: "POLICY",
      help: "What an unknown host key does",
      default: "as ssh_config says, else strict",
    },
    ["strict", "accept-new", "off"],
  ),
);
const CONNECT_TIMEOUT = placed("access.ssh.connectTimeoutMs", {
  long: "connect-timeout",
  setting: "value",
  value: "TIME",
  help: "For connecting and authenticating; 0 is none",
  default: "ConnectTimeout, else 10s",
  parse: parseDuration,
});

const KEEP = placed("access.keepMs", {
  long: "keep",
  setting: "value",
  value: "TIME",
  help: "Keep connections for the next astu, until they have been unused this long; 0 neither keeps nor uses any",
  default: "ControlPersist",
  parse: parseDuration,
});

/** They can change where a name leads, so `lookup` takes them too. */
export const ROUTE_FLAGS = [SSH_CONFIG, SSH_OPTION, JUMP];

export const SSH_FLAGS: FlagGroup = {
  title: "SSH",
  flags: [IDENTITY, KNOWN_HOSTS, HOST_KEYS, CONNECT_TIMEOUT, TRANSPORT, KEEP],
};
