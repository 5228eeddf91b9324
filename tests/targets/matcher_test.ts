import assert from "node:assert/strict";
import { targetLabel } from "../../src/targets/format.ts";
import { restoreTarget } from "../../src/targets/kind_of.ts";
import { targetMatcher } from "../../src/targets/matcher.ts";

const STORED = [
  restoreTarget({ uri: "local:" }),
  restoreTarget({ uri: "ip://10.0.0.1", name: "web1" }),
  restoreTarget({ uri: "ip://root@10.0.1.2:2222", name: "Web2" }),
  restoreTarget({ uri: "ssh://db" }),
  restoreTarget({ uri: "ip://[fd00::1]" }),
];

Deno.test("stored targets are chosen by URI, name, address, range or block", () => {
  const chosen = {
    "local://localhost": "local:",
    "localhost": "local:",
    "WEB[1-9].": "web1 root@Web2:2222",
    "ip://10.0.0.1": "web1",
    "root@web[1-2]": "root@Web2:2222",
    "web[1-2]:22": "web1",
    "10.0.0.0/8!ann@web2": "web1",
    "db,fd00:0::1": "db fd00::1",
    "::/0": "fd00::1",
    "web01": "",
  };
  for (const [expression, labels] of Object.entries(chosen)) {
    assert.equal(STORED.filter(targetMatcher([expression]).matches).map(targetLabel).join(" "), labels, expression);
  }
});

Deno.test("a filter that is empty, malformed, a file or too large is refused", () => {
  for (const text of ["", "web[", "10.0.0.256", "./hosts"]) {
    assert.throws(() => targetMatcher([text]), { code: "TARGET_INVALID" });
  }
  assert.throws(() => targetMatcher(["n[1-99999999999]"]), { code: "LIMIT_EXCEEDED" });
});
