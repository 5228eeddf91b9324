import assert from "node:assert/strict";
import { userInfo } from "node:os";
import * as fc from "fast-check";
import { sshClientFolders } from "../../scripts/lab/sshd.ts";
import { sshArguments } from "../../src/drivers/openssh/arguments.ts";
import { destinationOf } from "../../src/drivers/ssh/destination.ts";
import { resolveTargets } from "../../src/resolvers/resolve.ts";
import { wayTo } from "../../src/ssh/client/connect/jump_chain.ts";
import { formatJump } from "../../src/ssh/config/jump.ts";
import { type HostSettings, loadSshConfig } from "../../src/ssh/config/load.ts";
import { sandbox } from "../support/astu.ts";
import { testOn } from "../support/servers.ts";
import { NEVER } from "./driving.ts";

const account = { home: "/home/me", localUser: userInfo().username, env: { PLACE: "place" } };

const SHARED = [
  ...["HostName one.test", "HostName db", "HostName 0::1", "HostName 127.0.0.9"],
  ...["User deploy", "User ann", "Port 2222", "Port 23", "HostKeyAlias pet", "AddressFamily inet"],
  ...["ProxyJump gate", "ProxyJump ann@gate:24,inner", "ProxyCommand nc gate 22"],
  ...["StrictHostKeyChecking no", "StrictHostKeyChecking accept-new", "StrictHostKeyChecking yes"],
  ...["UserKnownHostsFile /u/%h-%p-%r-%k-%n", "GlobalKnownHostsFile /g", "RevokedHostKeys /r"],
  ...["KnownHostsCommand /bin/keys a", "KnownHostsCommand none"],
  ...["CanonicalizeHostname yes\nCanonicalDomains absent test", "CanonicalizeHostname always", "CanonicalizeMaxDots 0"],
  "CanonicalDomains other.test test",
];
/** What OpenSSH 9.2 lacks, or reads another way. */
const NEWER = [
  ...["User %u-%n", "User ${PLACE}-%p", "UserKnownHostsFile /u/%C-%j", "RevokedHostKeys /r/%h /r/%r", "ProxyJump none"],
  ...["Include DIR/%h.conf", "Include DIR/%r-%p.conf", "Include DIR/%k.conf", "Match !final", "Match sessiontype none"],
  'Match exec "test x%j = xinner"',
];
const HEADERS = [
  ...["*", "db", "db.test", "*.test", "two.test dual.test", "127.*", "::1", "0:0:0:0:0:0:0:1", "* !db", "inner"]
    .map((patterns) => `Host ${patterns}`),
  ...["host db.test", "host *.test", "!host 127.*", "originalhost db", "user ann", "final", "canonical host *.test"]
    .concat("final host ::1", 'exec "test %h = db.test"', 'exec "test %k = one.test"')
    .map((criteria) => `Match ${criteria}`),
];
const HOSTS = ["db", "db.test", "db.test.", "one", "two.test", "dual.test", "127.0.0.9", "::1", "0:0:0:0:0:0:0:1"];

function sshSays(ssh: string, args: string[]) {
  const { success, stdout, stderr } = new Deno.Command(ssh, { args: ["-G", ...args], env: account.env }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  const one = (key: string) => new RegExp(`^${key} (.*)$`, "m").exec(new TextDecoder().decode(stdout))?.[1];
  return {
    login: [one("user"), one("hostname"), one("port")],
    proxy: one("proxyjump") ?? one("proxycommand"),
    policy: { "false": "lenient", "accept-new": "accept-new" }[one("stricthostkeychecking")!] ?? "strict",
    alias: one("hostkeyalias"),
    files: [
      one("userknownhostsfile"),
      one("globalknownhostsfile"),
      one("revokedhostkeys")?.replace(/^none$/, "") ?? "",
    ],
    command: one("knownhostscommand"),
  };
}

function astuSays(settings: HostSettings): ReturnType<typeof sshSays> {
  const { proxyJump, knownHostsCommand: command } = settings;
  return {
    login: [settings.user, settings.hostName, String(settings.port)],
    proxy: proxyJump ? formatJump(proxyJump) : settings.proxyCommand,
    policy: settings.hostKeys,
    alias: settings.hostKeyAlias,
    files: [settings.userKnownHostsFiles, settings.globalKnownHostsFiles, settings.revokedHostKeys]
      .map((files) => files.join(" ")),
    command: command && [command.program, ...command.argumentsFor({})].join(" "),
  };
}

testOn(["openssh9", "openssh10"], "both transports reach and trust what ssh -G says", async (version) => {
  await using box = await sandbox();
  const isNewer = version === "openssh10";
  const ssh = `${sshClientFolders().at(isNewer ? -1 : 0)}/ssh`;
  box.write("db.test.conf", "Port 25\nMatch user ann\nHostKeyAlias included");
  box.write("deploy-22.conf", "StrictHostKeyChecking no");
  box.write("pet.conf", "User keeper");
  const setting = fc.constantFrom(...SHARED, ...isNewer ? NEWER : []);
  const lines = fc.array(fc.oneof(setting, setting, fc.constantFrom(...HEADERS)), { maxLength: 14, size: "max" });
  const login = fc.record({ user: fc.constantFrom(undefined, "ann"), port: fc.constantFrom(undefined, undefined, 26) });

  await fc.assert(
    fc.asyncProperty(lines, fc.constantFrom(...HOSTS), login, async (lines, host, login) => {
      // The jump hosts must not lead through themselves.
      const text = ["Host gate", "ProxyCommand none", "Host *", ...lines, "Match all", "Host *"];
      const last = ["UserKnownHostsFile /u/default", "GlobalKnownHostsFile /g/default"];
      const file = box.write("config", [...text, ...last].join("\n").replaceAll("DIR", box.dir));
      const given = [...login.user ? ["-l", login.user] : [], ...login.port ? ["-p", String(login.port)] : []];
      const expected = sshSays(ssh, ["-F", file, ...given, host, "true"]);
      // Under AddressFamily inet, ssh neither rewrites an IPv6 address nor dials it.
      fc.pre(!expected.login[1]!.startsWith("0:"));

      const config = loadSshConfig({ ...account, file });
      const { targets } = await resolveTargets({
        sources: [{ kind: "word", text: host }],
        excludes: [],
        login,
        maxTargets: 9,
        route: (host, login) => config.route(host, login),
        readStdin: () => assert.fail(),
      }, NEVER);
      for (const target of targets) {
        const to = destinationOf(target.kind === "dns" ? { ...target, kind: "ssh", host } : target);
        assert.deepEqual([config.route(to.host, to).user, config.route(to.host, to).port].map(String), [
          expected.login[0],
          expected.login[2],
        ]);
        const { settings, hop } = await wayTo(config, to);
        assert.deepEqual(astuSays(settings), expected);
        if (hop?.position === 2) {
          assert.deepEqual(
            astuSays(hop.settings),
            sshSays(ssh, ["-F", file, "-J", "ann@gate:24", "-W", "a:1", "inner"]),
          );
        }
        if (to.address !== undefined) {
          const { stdout } = await box.exec(["getent", "ahosts", expected.login[1]!]);
          assert.ok(stdout.split(/\s+/).includes(to.address) && expected.proxy === undefined);
        }
        const isCarried = to.oneOfSeveral ?? false;
        assert.deepEqual(
          sshSays(ssh, [...sshArguments(config.options, to, settings, isCarried), to.host, "true"]),
          isCarried ? { ...expected, proxy: "-" } : expected,
        );
      }
    }),
    { seed: 1, numRuns: Number(Deno.env.get("RUNS") ?? 150) },
  );
});
