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
].map((option) => option.toLowerCase()));

/** Names the first of these arguments to ssh that could send a connection elsewhere, without its value. */
export function divertingArgument(text: string): string | undefined {
  const words = splitIniWords(text, { comments: false });
  if (!words) return "an open quote";
  for (let at = 0; at < words.length; at++) {
    if (/^-[AaCKkqTtvXxY]+$/.test(words[at])) continue;
    if (!words[at].startsWith("-o")) return words[at].startsWith("-") ? words[at].slice(0, 2) : "a bare word";
    const [option] = (words[at].slice(2) || (words[++at] ?? "")).trim().split(/[\s=]/);
    if (!HARMLESS_OPTIONS.has(option.toLowerCase())) return `-o ${option}`;
  }
}
