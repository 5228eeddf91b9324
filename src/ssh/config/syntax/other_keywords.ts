/**
 * The keywords of OpenSSH up to version 10, with the retired ones and those of vendors, that astu does not honour. Any
 * keyword that is neither here nor honoured is refused, as `ssh` refuses it: a misspelt HostName means the wrong host.
 */

/** A keyword that is reported whenever it asks for something. */
export interface Reported {
  /** Matches the values that ask for nothing. */
  readonly idle: RegExp;
  /** What happens instead. Without one the built-in client refuses the host, as the setting decides whom to reach or trust, or what runs. */
  readonly instead?: string;
}

const OFF = /^(no|false)$/i;
const NONE = /^none$/i;
const NEVER = /(?!)/;
const NO_FORWARDING = "no port is forwarded";
const NO_KERBEROS = "Kerberos needs --transport openssh";
const NO_DEVICE = "a key on a device is used only through the agent";

export const REPORTED_KEYWORDS: Readonly<Record<string, Reported>> = {
  BindAddress: { idle: NEVER },
  BindInterface: { idle: NEVER },
  LocalCommand: { idle: NONE },
  ProxyUseFdpass: { idle: OFF },
  RefuseConnection: { idle: NEVER },
  RemoteCommand: { idle: NONE },
  SessionType: { idle: /^default$/i },
  StdinNull: { idle: OFF },

  ChannelTimeout: { idle: NONE, instead: "only --timeout ends a command" },
  CheckHostIP: { idle: OFF, instead: "a host's key is looked up by its name alone" },
  ConnectionAttempts: { idle: /^1$/, instead: "a host that cannot be reached is not tried again" },
  DynamicForward: { idle: NEVER, instead: NO_FORWARDING },
  ForkAfterAuthentication: { idle: OFF, instead: "each command is waited for" },
  ForwardX11: { idle: OFF, instead: "commands get no display" },
  GSSAPIDelegateCredentials: { idle: OFF, instead: NO_KERBEROS },
  GSSAPIKeyExchange: { idle: OFF, instead: NO_KERBEROS },
  HostbasedAuthentication: { idle: OFF, instead: "that log-in needs --transport openssh" },
  LocalForward: { idle: NEVER, instead: NO_FORWARDING },
  PKCS11Provider: { idle: NONE, instead: NO_DEVICE },
  RemoteForward: { idle: NEVER, instead: NO_FORWARDING },
  RequestTTY: { idle: /^(no|false|auto)$/i, instead: "a command gets a terminal only with --pty" },
  SecurityKeyProvider: { idle: /^(internal|none)$/i, instead: NO_DEVICE },
  SmartcardDevice: { idle: NONE, instead: NO_DEVICE },
  Tunnel: { idle: OFF, instead: "no tunnel is opened" },
  VerifyHostKeyDNS: { idle: OFF, instead: "only known_hosts vouches for a host" },
};

/** These change neither whom a command reaches nor what it does, or they only tune a keyword that is reported. */
export const HARMLESS_KEYWORDS: ReadonlySet<string> = new Set(
  [
    // The terminal, the log and prompts.
    `enableescapecommandline escapechar fingerprinthash kbdinteractivedevices loglevel logverbose
     numberofpasswordprompts obscurekeystroketiming syslogfacility versionaddendum visualhostkey warnweakcrypto`,
    // Speed and convenience.
    `addkeystoagent applemultipath compression controlmaster controlpath ipqos keepalive tcpkeepalive
     updatehostkeys usekeychain`,
    // Details of what is reported.
    `enablesshkeysign exitonforwardfailure forwardx11timeout
     forwardx11trusted gatewayports gssapiclientidentity gssapikexalgorithms gssapirenewalforcesrekey
     gssapiserveridentity gssapitrustdns hostbasedacceptedalgorithms hostbasedkeytypes permitremoteopen
     streamlocalbindmask streamlocalbindunlink tunneldevice xauthlocation`,
    // Retired: `ssh` reads past them too.
    `afstokenpassing cipher compressionlevel fallbacktorsh globalknownhostsfile2 kerberosauthentication
     kerberostgtpassing protocol rhostsauthentication rhostsrsaauthentication rsaauthentication useblacklistedkeys
     useprivilegedport userknownhostsfile2 useroaming usersh`,
  ].join(" ").split(/\s+/),
);
