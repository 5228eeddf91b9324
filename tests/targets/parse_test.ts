import assert from "node:assert/strict";
import * as fc from "fast-check";
import { canonicalAddress } from "../../src/base/address.ts";
import { AstuError } from "../../src/base/error.ts";
import { parseExpressions } from "../../src/targets/expression.ts";
import { shortForm, targetLabel, targetUri } from "../../src/targets/format.ts";
import { restoreTarget } from "../../src/targets/kind_of.ts";
import { loginOf } from "../../src/targets/login.ts";
import type { Resolved, Target } from "../../src/targets/target.ts";
import { expand } from "./expand.ts";

function refusal(text: string): string {
  try {
    expand(text);
  } catch (error) {
    assert(error instanceof AstuError && error.suggestion, text);
    return `${error.message}\n${error.suggestion}`;
  }
  assert.fail(`${text} was accepted`);
}

Deno.test("each spelling has one canonical URI", () => {
  const spellings = {
    "local://localhost": "local:",
    "tcp://root@10.0.0.1:22": "ip://root@10.0.0.1:22",
    "0:0::1": "ip://[::1]",
    "FE80::1%eth0": "ip://[fe80::1%25eth0]",
    "[::1]:22": "ip://[::1]:22",
    "::ffff:10.0.0.1": "ip://10.0.0.1",
    "::ffff:a00:0/120": "cidr://10.0.0.0/24",
    "SSH://ann@corp@Web1:2222/": "ssh://ann%40corp@Web1:2222",
    "root@web1:2222": "dns://root@web1:2222",
    "dns:22": "dns://dns:22",
    "10.0.0.1.nip.io": "dns://10.0.0.1.nip.io",
    "cidr://user@[::1]:22/127": "cidr://user@[::1]:22/127",
    "file://rel/path": "file:rel/path",
    "2024/hosts": "file:2024/hosts",
    "/etc/hosts": "file:///etc/hosts",
  };
  for (const [text, uri] of Object.entries(spellings)) assert.deepEqual(expand(text).map(targetUri), [uri]);
});

Deno.test("ranges expand in the order written", () => {
  const ranges = {
    "web[08-11]": "web08 web09 web10 web11",
    "web[9-11,1]": "web9 web10 web11 web1",
    "web[1-10/3]": "web1 web4 web7 web10",
    "r[1-2]n[1-2]": "r1n1 r1n2 r2n1 r2n2",
    "[9-10].0.0.[8]:22": "9.0.0.8:22 10.0.0.8:22",
    "10.0.[0-2/2].0/24": "10.0.0.0/24 10.0.2.0/24",
    "ssh://root@w[1-3/2]:2222": "ssh://root@w1:2222 ssh://root@w3:2222",
    "[fd00::[1-2]]:22": "[fd00::1]:22 [fd00::2]:22",
    "n1,n01, n001,": "n1 n01 n001",
  };
  for (const [text, hosts] of Object.entries(ranges)) assert.equal(expand(text).map(shortForm).join(" "), hosts);
});

Deno.test("bad input is refused with its reason", () => {
  const reasons: [RegExp, ...string[]][] = [
    [/0 to 255/, "10.0.0.256", "10.0.0.[254-256]", "ssh://300.0.0.1"],
    [/ambiguous/, "10.0.0.010", "10.0.0.[08-10]", "n1[8-11]"],
    [/not an address/, "10.1", "0x7f.1", "2130706433", "0x7F000001", "10.0.0.1.", "10.0.0.1-5", "1::2::3", "ip://web1"],
    [/not a port/, "a:0", "a:65536", "a:", "ssh://a:x", "a:[22-23]"],
    [/starts with -/, "-oProxyCommand=x", "root@-x", "ssh://-x"],
    [/wildcard/, "root@web*", "ssh://web?", "10.0.1.*"],
    [/not a host name/, "a;id", "$(id)", "`id`", "a|b", "a..b", "a\0", "wéb", "ssh://a%0a", "a\u200b"],
    [/not a user name/, "-x@a", "$(id)@a", "ssh://a%0ab@c", "ssh://@a", "a'b@c"],
    [/names no group/, "@"],
    [/unknown scheme.*\nDid you mean ssh/, "shh://a"],
    [/unknown scheme/, "jbo:last", "k9s:ns/pod"],
    [/not a block/, "10.0.0.0/33", "::/129", "10.0.0.0/", "10.0.0.0/255.0.0.0"],
    [/malformed URI/, "ssh:web1", "ssh://", "ssh://a/b", "cidr://10.0.0.0"],
    [/not this machine/, "local://web1"],
    [/range|brackets|zero|width/, "n[3-1]", "n[]", "n[1,]", "n[1", "n1]", "n[1-5/0]", "n[01-100]", "n[1:3]", "n[1][2]"],
    [/lacks a target/, "!a", "a!", "a,!b", "a&&b"],
  ];
  for (const [reason, ...texts] of reasons) for (const text of texts) assert.match(refusal(text), reason, text);
});

Deno.test("a password is refused and never echoed, whatever it holds", () => {
  for (const scheme of ["", "ssh://", "https://", "a,ssh://", "ssh:///"]) {
    for (const joint of "-,!&^ /@:[]#%") {
      const said = refusal(`${scheme}ops:plum${joint}pear@fern1`);
      assert.match(said, /password/);
      assert.doesNotMatch(said, /plum|pear/);
    }
  }
  assert.doesNotMatch(refusal("ssh://ops%3Aplum@fern1"), /plum/);
});

Deno.test("any text is read or refused, and no control character is echoed", async () => {
  const unit = fc.constantFrom(..."a1.:/@[]-,!% \x1b\n", "ssh://", "::", "10.0.0.");
  await fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      try {
        parseExpressions(text);
      } catch (error) {
        assert(error instanceof AstuError);
        assert.doesNotMatch(error.message + error.suggestion, /\p{Cc}/u);
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
});

Deno.test("IPv6 is spelled as the URL standard spells it", async () => {
  const groups = fc.array(fc.constantFrom("0", "0000", "1", "0AB"), { minLength: 8, maxLength: 8 });
  await fc.assert(
    fc.property(groups, (parts) => {
      assert.equal(`[${canonicalAddress(parts.join(":"))}]`, new URL(`http://[${parts.join(":")}]`).hostname);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("URIs and short forms parse back to the same target", async () => {
  const user = fc.constantFrom(undefined, "root", "ann@corp.example", "CORP\\ann", "józef");
  const login = fc.tuple(user, fc.constantFrom(undefined, 22, 65535)).map(([user, port]) => loginOf(user, port));
  const address = fc.oneof(fc.ipV4(), fc.ipV6()).map((text) => canonicalAddress(text) ?? "::");
  const name = fc.oneof(fc.domain(), fc.constantFrom("file", "local", "ssh", "cafe", "Web1."));
  const host = fc.oneof(address, fc.constant("fe80::1%25"));
  const resolved = fc.oneof(
    fc.constant<Resolved>({ kind: "local" }),
    fc.tuple(host, login).map(([address, login]): Resolved => ({ kind: "ip", address, ...login })),
    fc.tuple(fc.oneof(host, name), login).map(([host, login]): Resolved => ({ kind: "ssh", host, ...login })),
    fc.tuple(name, login).map(([name, login]): Resolved => ({ kind: "dns", name, ...login })),
  );
  const other = fc.oneof(
    fc.tuple(address, login).map(([address, login]): Target => ({ kind: "cidr", address, prefix: 30, ...login })),
    fc.string({ minLength: 1, unit: "grapheme" }).map((path): Target => ({ kind: "file", path })),
    fc.string({ minLength: 1 }).map((path): Target => ({ kind: "file", path })),
  );
  await fc.assert(
    fc.property(resolved, other, (first, second) => {
      for (const target of [first, second]) {
        assert.deepEqual(expand(`${targetUri(target)},${shortForm(target)}`), [target, target]);
      }
      assert.deepEqual(restoreTarget({ uri: targetUri(first) }), first);
      assert.equal(expand(targetLabel(first)).length, 1);
    }),
    { seed: 1, numRuns: 1000 },
  );
});
