import { splitIniWords } from "./split_words.ts";

/** Options that change neither the machine that is reached nor the account. Any other is assumed to. */
const HARMLESS_OPTIONS = new Set([
  ...["BatchMode", "CheckHostIP", "Ciphers", "Compression", "ConnectionAttempts", "ConnectTimeout", "ControlMaster"],
  ...["ControlPersist", "ForwardAgent", "ForwardX11", "GlobalKnownHostsFile", "GSSAPIAuthentication", "HashKnownHosts"],
  ...["HostKeyAlgorithms", "IdentitiesOnly", "IPQoS", "KbdInteractiveAuthentication", "KexAlgorithms", "LogLevel"],
  ...["MACs", "PasswordAuthentication", "PreferredAuthentications", "PubkeyAcceptedAlgorithms", "RequestTTY"],
  ...["PubkeyAcceptedKeyTypes", "PubkeyAuthentication", "SendEnv", "ServerAliveCountMax", "ServerAliveInterval"],
  ...["StrictHostKeyChecking", "TCPKeepAlive", "UpdateHostKeys", "UserKnownHostsFile"],
  ...["AddKeysToAgent", "ChallengeResponseAuthentication", "GSSAPIDelegateCredentials", "NumberOfPasswordPrompts"],
  ...["ControlPath", "ForwardX11Trusted", "GSSAPIKeyExchange", "HostbasedAuthentication", "VerifyHostKeyDNS"],
  ...["HostbasedAcceptedAlgorithms", "RekeyLimit", "VisualHostKey", "IdentityAgent", "UseKeychain"],
].map((option) => option.toLowerCase()));

/** What arguments to ssh say about a connection. */
export interface SshArguments {
  /** As `ProxyJump=HOSTS` or `ProxyCommand=COMMAND`. */
  readonly proxy?: string;
  readonly keyFile?: string;
  /** The first that astu cannot follow, and that could send the connection elsewhere, without its value. */
  readonly diverting?: string;
}

const FLAGS: Readonly<Record<string, string>> = { J: "ProxyJump ", i: "IdentityFile ", o: "" };

/** As for ssh, the first of two values wins. */
export function readSshArguments(text: string): SshArguments {
  const words = splitIniWords(text, { comments: false });
  if (!words) return { diverting: "an open quote" };
  let proxy: string | undefined;
  let keyFile: string | undefined;
  for (let at = 0; at < words.length; at++) {
    const [, flag, attached] = /^-[AaCKkqTtvXxY]*(.?)(.*)$/s.exec(words[at]) ?? [];
    if (flag === undefined) return { diverting: "a bare word" };
    if (flag === "") continue;
    if (!Object.hasOwn(FLAGS, flag)) return { diverting: `-${flag}` };
    const line = FLAGS[flag] + (attached || (words[++at] ?? ""));
    const [, option, value] = /^([^\s=]*)\s*=?\s*(.*)$/s.exec(line.trim())!;
    const keyword = option.toLowerCase();
    if (HARMLESS_OPTIONS.has(keyword)) continue;
    const word = flag === "o" ? value.replace(/^(["'])(.*)\1$/, "$2") : value;
    if (word === "" || /\p{Cc}/u.test(value)) return { diverting: `-o ${option}` };
    if (keyword === "identityfile" && !/[%$]/.test(word)) keyFile ??= word;
    // Even after a ProxyJump of `none`, ssh takes a ProxyCommand.
    else if (keyword === "proxycommand") {
      proxy = proxy && !/^ProxyJump=none$/i.test(proxy) ? proxy : `ProxyCommand=${value}`;
    } else if (keyword === "proxyjump") proxy ??= `ProxyJump=${word}`;
    else return { diverting: `-o ${option}` };
  }
  return { proxy, keyFile };
}
