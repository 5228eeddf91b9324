import assert from "node:assert/strict";
import { userInfo } from "node:os";
import * as fc from "fast-check";
import { fromRoot } from "../../scripts/root.ts";
import { AstuError } from "../../src/base/error.ts";
import { type HostSettings, type JumpSpec, loadSshConfig, type SshConfigOptions } from "../../src/ssh/config/load.ts";
import { CA_SIGNATURES, CIPHERS, HOST_KEYS, KEY_EXCHANGES, MACS, USER_KEYS } from "../../src/ssh/config/algorithms.ts";
import { matchesPattern } from "../../src/base/pattern.ts";
import { sandbox } from "../support/astu.ts";

const account = {
  home: "/home/me",
  localUser: userInfo().username,
  env: { PLACE: "/place", LANG: "C", LC_TIME: "C", SSH_AUTH_SOCK: "/agent" },
};
const load = (file: string, options: Partial<SshConfigOptions> = {}) => loadSshConfig({ ...account, file, ...options });

/** What `ssh -G` makes of a file, as each keyword's values. */
function oracle(file: string, host: string, user?: string, flags: string[] = []): Record<string, string[] | undefined> {
  const args = ["-G", "-F", file, ...user ? ["-l", user] : [], ...flags, host];
  const { success, stdout, stderr } = new Deno.Command("ssh", { args, env: account.env }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  const values: Record<string, string[]> = {};
  for (const [, key, value] of new TextDecoder().decode(stdout).matchAll(/^(\S+) (.*)$/gm)) {
    (values[key] ??= []).push(value);
  }
  return values;
}

/** Builds of OpenSSH differ in which algorithms they offer unasked. */
const BUILT_IN = oracle("none", "any");
/** In some builds `ProxyJump none` also blocks a later ProxyCommand. astu follows OpenSSH 10, where it does not. */
const NONE_BLOCKS = !oracle("none", "any", undefined, ["-o", "ProxyJump=none", "-o", "ProxyCommand=x"]).proxycommand;

const SETTINGS: Record<string, string[]> = {
  HostName: ["real.example", "%h.Example", "web2", '"db1"', "10.0.0.1"],
  User: ["ann", "Bob", '"two words"', "'it'\\''s'", "a\\ b", "cy # remark", "d#e"],
  Port: ["22", "2222", '"23"'],
  IdentityFile: ["/k/a", '"/k/b c"'],
  IdentitiesOnly: ["yes", "NO"],
  UserKnownHostsFile: ["/u/%h-%p-%r-%n-%k-%%", '/u/a "/u/b"', "${PLACE}/%u-%i-%L-%l", "none"],
  GlobalKnownHostsFile: ["/g/a /g/b"],
  HostKeyAlias: ["Pet"],
  StrictHostKeyChecking: ["yes", "no", "ask", "accept-new", "off"],
  ConnectTimeout: ["5", "1m30", "none"],
  ProxyJump: NONE_BLOCKS ? ["gate"] : ["gate", "none"],
  ProxyCommand: ["nc gate 22", "none"],
  Compression: ["yes"],
  CertificateFile: ["/c/a", "/c/b"],
  ForwardAgent: ["yes", "No", "/other/agent", "$PLACE"],
  ServerAliveInterval: ["0", "15", "2m"],
  ServerAliveCountMax: ["0", "7"],
  SendEnv: ["LANG LC_*", "-LC_*", "PL?CE", "-*"],
  SetEnv: ["A=1 A=2", 'LANG=fi "B=x y=z"', "C="],
  PreferredAuthentications: ["password,publickey", "gssapi-with-mic,keyboard-interactive"],
  PubkeyAuthentication: ["no", "unbound"],
  PasswordAuthentication: ["no", "yes"],
  KbdInteractiveAuthentication: ["no", "yes"],
  ChallengeResponseAuthentication: ["no"],
  BatchMode: ["yes", "no"],
  AddressFamily: ["any", "inet", "INET6"],
  RequiredRSASize: ["2048"],
  KexAlgorithms: [
    "ecdh-sha2-nistp384,curve25519-sha256",
    "+diffie-hellman-group14-sha1",
    "-diffie-*",
    "^ecdh-sha2-nistp256",
  ],
  Ciphers: ["aes256-ctr,3des-cbc,aes128-ctr", "+aes128-cbc", "-*gcm*,aes128-ctr", "^aes256-cbc,aes192-ctr"],
  MACs: ["hmac-sha1,hmac-sha2-512", "+hmac-md5", "-hmac-sha1*", "^hmac-sha2-256"],
  HostKeyAlgorithms: ["rsa-sha2-256,ssh-ed25519", "+ssh-rsa", "-*cert*", "^ssh-rsa", "ecdsa-*"],
  PubkeyAcceptedAlgorithms: ["ssh-ed25519*", "+ssh-rsa", "-rsa*", "^rsa-sha2-256"],
  PubkeyAcceptedKeyTypes: ["+ssh-rsa-cert-v01@openssh.com"],
  CASignatureAlgorithms: ["ssh-ed25519", "+ssh-rsa", "-ecdsa*"],
};
const JUMPS = ["gate", "ann@gate:2222", "a,bob@b,[::1]:23", "ssh://cy@gate:24"];
const HEADERS = [
  ...["*", "web1", "web1 db1", "web? !web2", "!db1", "WEB1", "*.example", "10.0.0.*", '"web2" # db1'].map((patterns) =>
    `Host ${patterns}`
  ),
  ...["all", "host web*,!web2", "host *.EXAMPLE", "!host db1 user ann,Bob", "originalhost web1", "final all"]
    .concat("final host real.example", "canonical user ann", "localuser *", 'exec "test %h = web2"', "!exec true")
    .map((criteria) => `Match ${criteria}`),
];

function spell({ user, host, port }: JumpSpec): string {
  return `${user ? `${user}@` : ""}${host.includes(":") ? `[${host}]` : host}${port ? `:${port}` : ""}`;
}

function assertSameSession(ours: HostSettings, theirs: ReturnType<typeof oracle>): void {
  const one = (key: string) => theirs[key]?.[0];
  const sent = Object.entries(account.env).filter(([name]) => theirs.sendenv?.some((p) => matchesPattern(name, p)));
  const set = (theirs.setenv ?? []).map((pair) => pair.split(/=(.*)/, 2));
  const switches: Record<string, string | undefined> = {
    "publickey": one("pubkeyauthentication"),
    "keyboard-interactive": one("kbdinteractiveauthentication"),
    "password": one("passwordauthentication"),
  };
  assert.deepEqual({
    certificates: ours.certificateFiles,
    alive: [ours.serverAliveIntervalMs / 1000, ours.serverAliveCountMax].map(String),
    environment: Object.fromEntries(ours.environment),
    logIn: [ours.authMethods, ours.batchMode],
    family: ours.addressFamily,
  }, {
    certificates: theirs.certificatefile ?? [],
    alive: [one("serveraliveinterval"), one("serveralivecountmax")],
    environment: Object.fromEntries([...sent, ...set]),
    logIn: [
      (one("preferredauthentications")?.split(",") ?? Object.keys(switches))
        .filter((method) => !["no", "false"].includes(switches[method] ?? "no")),
      one("batchmode") === "yes",
    ],
    family: { inet: "4", inet6: "6" }[one("addressfamily")!],
  });
  // ssh -G prints a socket even where an earlier "no" has turned forwarding off.
  const socket = one("forwardagent")!;
  if (ours.forwardAgent === undefined) assert.notEqual(socket, "yes");
  else assert.equal(ours.forwardAgent, { yes: "/agent", $PLACE: "/place" }[socket] ?? socket);
}

/** The two differ in what they have and in their default order, so this compares the names that both treat alike. */
function assertSameAlgorithms({ algorithms, pubkeyAlgorithms }: HostSettings, theirs: ReturnType<typeof oracle>): void {
  const lists = [
    ["kexalgorithms", algorithms.keyExchanges, KEY_EXCHANGES],
    ["ciphers", algorithms.ciphers, CIPHERS],
    ["macs", algorithms.macs, MACS],
    ["hostkeyalgorithms", algorithms.hostKeys, HOST_KEYS],
    ["casignaturealgorithms", algorithms.caSignatures, CA_SIGNATURES],
    ["pubkeyacceptedalgorithms", { names: pubkeyAlgorithms, ordered: false }, USER_KEYS],
  ] as const;
  for (const [key, { names, ordered }, { defaults, onRequest }] of lists) {
    const theirDefaults = BUILT_IN[key]![0].split(",");
    const shared = (name: string) => (theirDefaults.includes(name) ? defaults : onRequest).includes(name);
    const [mine, expected] = [names, theirs[key]![0].split(",")].map((list) => list.filter(shared));
    assert.deepEqual(new Set(mine), new Set(expected), key);
    if (ordered && !expected[0].startsWith("ecdsa")) assert.equal(mine[0], expected[0], key);
  }
  assert.equal(String(algorithms.leastRsaBits), theirs.requiredrsasize![0]);
}

Deno.test("ssh_config means what ssh -G says that it means", async () => {
  await using box = await sandbox();
  const setting = fc.constantFrom(...Object.keys(SETTINGS)).chain((keyword) =>
    fc.tuple(
      fc.constantFrom("", "  ", "\t"),
      fc.constantFrom(keyword, keyword.toLowerCase(), keyword.toUpperCase()),
      fc.constantFrom(" ", "=", " = ", "\t"),
      fc.constantFrom(...SETTINGS[keyword]),
    ).map((parts) => parts.join(""))
  );
  const line = fc.oneof(setting, setting, fc.constantFrom(...HEADERS, "", "# remark"));
  const include = fc.constantFrom(
    `Include ${box.dir}/parts/*.conf`,
    `Include ${box.dir}/absent ${box.dir}/parts/[b].*`,
  );
  const main = fc.array(fc.oneof({ arbitrary: line, weight: 9 }, include), { maxLength: 24, size: "max" });
  const part = fc.array(line, { maxLength: 6 });
  const host = fc.constantFrom("web1", "web2", "WEB1", "db1", "10.0.0.1");
  const user = fc.constantFrom(undefined, "ann");
  // On its command line ssh refuses -J beside another proxy, and some builds a user with shell syntax.
  const options = fc.array(setting.filter((text) => !/proxy|user.*['\\]/i.test(text)), { maxLength: 3 });
  const flags = fc.record({ options, jump: fc.constantFrom(undefined, undefined, ...JUMPS) });

  await fc.assert(
    fc.property(
      main,
      part,
      part,
      host,
      user,
      flags,
      fc.constantFrom("\n", "\r\n"),
      (main, a, b, host, user, flags, lineEnd) => {
        box.write("parts/a.conf", a.join("\n"));
        box.write("parts/b.conf", b.join("\n"));
        const fallbacks = ["Host *", "UserKnownHostsFile /u/default", "ServerAliveInterval 0"];
        const file = box.write("config", [...main, ...fallbacks].join(lineEnd));
        const theirs = oracle(file, host, user, [
          ...flags.jump ? ["-J", flags.jump] : [],
          ...flags.options.flatMap((text) => ["-o", text]),
        ]);
        const one = (key: string) => theirs[key]?.[0];
        const config = load(file, flags);
        const ours = config.settings(host, { user });
        const { hostName, port } = ours;
        const proxy = ours.proxyCommand ?? ours.proxyJump?.map(spell).join();
        assert.partialDeepStrictEqual(ours, config.route(host, { user }));
        assert.deepEqual({
          route: [hostName, ours.user, String(port), proxy],
          keys: [ours.identityFiles, ours.identitiesOnly],
          trust: [ours.hostKeyAlias, ours.hostKeys, ours.globalKnownHostsFiles.join(" ")],
          known: ours.userKnownHostsFiles.join(" ") || "none",
          timeout: ours.connectTimeoutMs,
        }, {
          route: [
            one("hostname"),
            one("user"),
            one("port"),
            one("proxyjump")?.replace("ssh://", "") ?? one("proxycommand"),
          ],
          keys: [theirs.identityfile!.filter((path) => path[0] === "/"), one("identitiesonly") === "yes"],
          trust: [
            one("hostkeyalias"),
            { "false": "lenient", "accept-new": "accept-new" }[one("stricthostkeychecking")!] ?? "strict",
            one("globalknownhostsfile"),
          ],
          known: one("userknownhostsfile"),
          timeout: 1000 * (Number(one("connecttimeout")) || 10),
        });
        assertSameSession(ours, theirs);
        assertSameAlgorithms(ours, theirs);
      },
    ),
    { seed: 1, numRuns: Number(Deno.env.get("RUNS") ?? 200) },
  );
});

Deno.test("a bad line is refused with its file and line, as ssh refuses it", async () => {
  await using box = await sandbox();
  const lines = ["HostNmae x", "Port 0", "Port 65536", "Port x", "User", "User a b", 'User "a', "IdentitiesOnly maybe"]
    .concat(
      "Match colour red",
      "Match host",
      "Match all host x",
      "Host",
      "ConnectTimeout soon",
      "SetEnv A",
      "SendEnv A=1",
      "AddressFamily 5",
      "ServerAliveCountMax x",
      "Ciphers +",
      "ProxyJump a:b",
      "Include $SELF",
    );
  for (const line of lines) {
    const file = box.write("config", `Host other\n${line.replace("$SELF", `${box.dir}/config`)}\n`);
    assert.throws(() => oracle(file, "web1"), line);
    assert.throws(() => load(file), { code: "CONFIG_INVALID", details: { file, line: 2 } }, line);
  }
  assert.throws(() => load(box.write("config", "HostNmae x")), { suggestion: /Did you mean HostName\?/ });
  assert.throws(() => load(`${box.dir}/absent`), { code: "CONFIG_NOT_FOUND" });
  load(box.write("config", "IgnoreUnknown Future*\nFutureThing yes\nUseKeychain yes"));
});

Deno.test("every keyword that ssh -G prints is known", async () => {
  await using box = await sandbox();
  const { stdout } = await box.exec(["ssh", "-G", "-F", "none", "web1"]);
  load(box.write("config", stdout.replace(/^canonicalizePermittedcnames.*/im, "")));
});

Deno.test("any text is either read or refused as CONFIG_INVALID", async () => {
  await using box = await sandbox();
  const words = ["Host", "Match", "HostName", "User", "Port", "IdentityFile", "host", "all", "web1"];
  const piece = fc.constantFrom(...words, ..." \n\"'\\=#%*!~,\0", " ", "${", "}", "%h");
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      try {
        load(box.write("config", pieces.join(""))).settings("web1", {});
      } catch (error) {
        assert.ok(error instanceof AstuError && error.code === "CONFIG_INVALID", String(error));
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});

Deno.test("the user's file is found, with its relative Include, and flags win over it", async () => {
  await using box = await sandbox();
  box.write(
    `${box.home}/.ssh/more`,
    "Host pet\n HostName 10.0.0.9\n Port 2222\n IdentityFile ~/pet\n ConnectTimeout 3",
  );
  box.write(`${box.home}/.ssh/config`, "\ufeffInclude more\n");
  const key = box.write("key", "");
  const config = loadSshConfig({ ...account, home: box.home, identityFiles: [key], connectTimeoutMs: 0 });
  assert.deepEqual(config.route("pet", { user: "x" }), {
    hostName: "10.0.0.9",
    user: "x",
    port: 2222,
    redirected: true,
  });
  assert.equal(config.route("other", {}).redirected, false);
  const { port, identityFiles, connectTimeoutMs } = config.settings("pet", { port: 1 });
  assert.deepEqual([port, identityFiles, connectTimeoutMs], [1, [key, `${box.home}/pet`], 0]);
});

Deno.test("a bad --ssh-option or -J is a usage error", () => {
  for (const flags of [{ options: ["Prot=1"] }, { options: ["Port"] }, { options: ["Host=a"] }, { jump: "a,,b" }]) {
    assert.throws(() => load("none", flags), { code: "USAGE", message: /^cannot use (--ssh-option|-J): / });
  }
});

Deno.test("a jump host gets the files and the flags on trust, but not -J, -i or -o", async () => {
  await using box = await sandbox();
  const file = box.write("config", "Host gate\n HostName 10.0.0.9\n User keeper\n RemoteCommand tmux");
  const flags = { jump: "gate:23", options: ["User=ops"], identityFiles: [file], hostKeys: "off" } as const;
  const config = load(file, flags);
  const hop = config.hopSettings(config.settings("web1", {}).proxyJump![0]);
  assert.partialDeepStrictEqual(hop, { hostName: "10.0.0.9", user: "keeper", port: 23, hostKeys: "off" });
  assert.deepEqual([hop.proxyJump, hop.identityFiles, hop.unsupported], [undefined, [], undefined]);
});

Deno.test("what astu cannot honour is reported, unless it asks for nothing", () => {
  const given = (...options: string[]) => load("none", { options }).settings("web1", {});
  const stopping = ["RemoteCommand=tmux", "RefuseConnection=no", "SessionType=none"];
  for (const option of stopping) assert.equal(given(option).unsupported, option.split("=")[0]);
  const lacking = ["BindAddress=::1", "KexAlgorithms=sntrup761x25519-sha512", "PreferredAuthentications=hostbased"];
  for (const option of lacking) assert.ok(given(option).needsOpenssh?.endsWith(option.split("=")[0]), option);
  assert.match(given("PreferredAuthentications=gssapi-with-mic", "GSSAPIAuthentication=yes").needsOpenssh!, /Kerberos/);
  assert.equal(given("LocalCommand=x", "PermitLocalCommand=yes").unsupported, "LocalCommand");
  assert.match(given("LocalForward=1 a:2").warnings.join(), /LocalForward.*no port is forwarded/);
  const quiet = given("RemoteCommand=none", "RemoteCommand=tmux", "LocalCommand=x", "ForwardX11=no");
  assert.deepEqual([quiet.unsupported, quiet.warnings], [undefined, []]);
});

Deno.test("the stock files of Debian, Fedora and macOS are honoured without a word", async () => {
  await using box = await sandbox();
  const stock = `Host *
    SendEnv LANG LC_*
    HashKnownHosts yes
    UseKeychain yes
    AddKeysToAgent yes
  Match final all
    Ciphers aes256-gcm@openssh.com,chacha20-poly1305@openssh.com,aes256-ctr
    MACs hmac-sha2-256-etm@openssh.com,umac-128-etm@openssh.com
    GSSAPIKexAlgorithms gss-curve25519-sha256-
    KexAlgorithms sntrup761x25519-sha512,curve25519-sha256,ecdh-sha2-nistp521
    HostbasedAcceptedAlgorithms ssh-ed25519
    RequiredRSASize 2048
    GSSAPIAuthentication yes
    ForwardX11Trusted yes`;
  const { unsupported, needsOpenssh, warnings } = load(box.write("config", stock)).settings("web1", {});
  assert.deepEqual([unsupported, needsOpenssh, warnings], [undefined, undefined, []]);
});

Deno.test("a file that others can write is refused where ssh refuses it", async () => {
  await using box = await sandbox();
  const included = box.write("more", "User root");
  const file = box.write("config", `Include ${included}`);
  for (const mode of [0o646, 0o666]) {
    Deno.chmodSync(included, mode);
    assert.throws(() => oracle(file, "web1"), /Bad owner or permissions/);
    assert.throws(() => load(file), { code: "CONFIG_INVALID", suggestion: /chmod go-w/ });
  }
  assert.equal(load(included).route("web1", {}).user, oracle(included, "web1").user![0]);
  Deno.chmodSync(box.write(`${box.home}/.ssh/config`, ""), 0o664);
  assert.throws(() => loadSshConfig({ ...account, home: box.home }), { message: /others can write it/ });
});

Deno.test("a Match exec runs though its block is empty, and once", async () => {
  await using box = await sandbox();
  const config = load(box.write("config", `Match host web1 exec "echo %h >>${box.dir}/ran"\n`));
  for (const host of ["web1", "web2", "web1"]) config.settings(host, {});
  assert.equal(Deno.readTextFileSync(`${box.dir}/ran`), "web1\n");
});

Deno.test("an Include holds what a Match exec above it has just written", async () => {
  await using box = await sandbox();
  const made = box.write("made", "User stale");
  const file = box.write("config", `Match exec "echo User %h >${made}"\nMatch all\nInclude ${made}`);
  const config = load(file);
  const hosts = ["web1", "web2", "web1"];
  const ours = hosts.map((host) => [config.route(host, {}).user, config.settings(host, {}).user]);
  assert.deepEqual(ours, hosts.map((host) => [host, oracle(file, host).user![0]]));
});

Deno.test("ProxyCommand has its tokens filled in, but never with shell syntax", () => {
  const config = load("none", { options: ["ProxyCommand=nc %h %p # %r%%"] });
  assert.equal(config.settings("web1", { user: "ann" }).proxyCommand, "nc web1 22 # ann%");
  assert.throws(() => config.settings("web1", { user: "$(id)" }), { message: /shell syntax/ });
});

Deno.test("Match exec is never handed a host that holds shell syntax", async () => {
  await using box = await sandbox();
  const config = load(box.write("config", 'Match exec "test %h = x"\n Port 1'));
  assert.throws(() => config.route("a;b", {}), { code: "CONFIG_INVALID" });
});

Deno.test("reading ssh_config loads neither ssh2 nor a node: module", async () => {
  await using box = await sandbox();
  const args = ["info", "--json", `--config=${fromRoot("deno.json")}`, fromRoot("src/ssh/config/load.ts")];
  const { modules } = JSON.parse((await box.exec([Deno.execPath(), ...args])).stdout);
  assert.deepEqual(modules.filter(({ specifier }: { specifier: string }) => !specifier.startsWith("file:")), []);
});
