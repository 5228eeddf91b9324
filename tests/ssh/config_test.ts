import assert from "node:assert/strict";
import { userInfo } from "node:os";
import * as fc from "fast-check";
import { fromRoot } from "../../scripts/root.ts";
import { AstuError } from "../../src/base/error.ts";
import { loadSshConfig, type SshConfigOptions } from "../../src/ssh/config/load.ts";
import { sandbox } from "../support/astu.ts";

const account = { home: "/home/me", localUser: userInfo().username, env: { PLACE: "/place" } };
const load = (file: string, options: Partial<SshConfigOptions> = {}) => loadSshConfig({ ...account, file, ...options });

/** What `ssh -G` makes of a file, as each keyword's values. */
function oracle(file: string, host: string, user?: string): Record<string, string[] | undefined> {
  const args = ["-G", "-F", file, ...user ? ["-l", user] : [], host];
  const { success, stdout, stderr } = new Deno.Command("ssh", { args, env: account.env }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  const values: Record<string, string[]> = {};
  for (const [, key, value] of new TextDecoder().decode(stdout).matchAll(/^(\S+) (.*)$/gm)) {
    (values[key] ??= []).push(value);
  }
  return values;
}

const SETTINGS: Record<string, string[]> = {
  HostName: ["real.example", "%h.Example", "web2", '"db1"', "10.0.0.1"],
  User: ["ann", "Bob", '"two words"', "'it'\\''s'", "a\\ b", "cy # remark", "d#e"],
  Port: ["22", "2222", '"23"'],
  IdentityFile: ["/k/a", '"/k/b c"'],
  IdentitiesOnly: ["yes", "NO"],
  UserKnownHostsFile: ["/u/%h-%p-%r-%n-%k-%%", '/u/a "/u/b"', "${PLACE}/%u-%i-%L-%l-%C", "none"],
  GlobalKnownHostsFile: ["/g/a /g/b"],
  HostKeyAlias: ["Pet"],
  StrictHostKeyChecking: ["yes", "no", "ask", "accept-new", "off"],
  ConnectTimeout: ["5", "1m30", "none"],
  ProxyJump: ["gate", "none"],
  ProxyCommand: ["nc gate 22", "none"],
  Compression: ["yes"],
};
const HEADERS = [
  ...["*", "web1", "web1 db1", "web? !web2", "!db1", "WEB1", "*.example", "10.0.0.*", '"web2" # db1'].map((patterns) =>
    `Host ${patterns}`
  ),
  ...["all", "host web*,!web2", "host *.EXAMPLE", "!host db1 user ann,Bob", "originalhost web1", "final all"]
    .concat("final host real.example", "canonical user ann", "localuser *", 'exec "test %h = web2"', "!exec true")
    .map((criteria) => `Match ${criteria}`),
];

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

  await fc.assert(
    fc.property(main, part, part, host, user, fc.constantFrom("\n", "\r\n"), (main, a, b, host, user, lineEnd) => {
      box.write("parts/a.conf", a.join("\n"));
      box.write("parts/b.conf", b.join("\n"));
      const fallbacks = ["Host *", "UserKnownHostsFile /u/default"];
      const file = box.write("config", [...main, ...fallbacks].join(lineEnd));
      const theirs = oracle(file, host, user);
      const one = (key: string) => theirs[key]?.[0];
      const config = load(file);
      const ours = config.settings(host, { user });
      const { hostName, port, proxy } = ours;
      assert.partialDeepStrictEqual(ours, config.route(host, { user }));
      assert.deepEqual({
        route: [hostName, ours.user, String(port), proxy],
        keys: [ours.identityFiles, ours.identitiesOnly],
        trust: [ours.hostKeyAlias, ours.hostKeys, ours.globalKnownHostsFiles.join(" ")],
        known: ours.userKnownHostsFiles.join(" ") || "none",
        timeout: ours.connectTimeoutMs,
      }, {
        route: [one("hostname"), one("user"), one("port"), one("proxyjump") ?? one("proxycommand")],
        keys: [theirs.identityfile!.filter((path) => path[0] === "/"), one("identitiesonly") === "yes"],
        trust: [
          one("hostkeyalias"),
          { "false": "off", "accept-new": "accept-new" }[one("stricthostkeychecking")!] ?? "strict",
          one("globalknownhostsfile"),
        ],
        known: one("userknownhostsfile"),
        timeout: 1000 * (Number(one("connecttimeout")) || 10),
      });
    }),
    { seed: 1, numRuns: Number(Deno.env.get("RUNS") ?? 200) },
  );
});

Deno.test("a bad line is refused with its file and line, as ssh refuses it", async () => {
  await using box = await sandbox();
  const lines = ["HostNmae x", "Port 0", "Port 65536", "Port x", "User", "User a b", 'User "a', "IdentitiesOnly maybe"]
    .concat("Match colour red", "Match host", "Match all host x", "Host", "ConnectTimeout soon", "Include $SELF");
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
