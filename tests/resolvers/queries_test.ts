import assert from "node:assert/strict";
import { parseExpressions } from "../../src/targets/expression.ts";
import { foldTargets } from "../../src/targets/fold.ts";
import { nameOf, targetLabel, targetUri } from "../../src/targets/format.ts";
import { folderWith, resolve } from "./request.ts";

const HOSTS = "[web]\nw1\ncanary\n[db]\nd1 ansible_user=own\n[early]\ncanary\n[k8s]\nw1\n";
const env = { ANSIBLE_CONFIG: "/dev/null" };

async function names(word: string, options = {}): Promise<string> {
  return (await resolve(word, { env, ...options })).targets.map(nameOf).join(" ");
}

Deno.test("an Ansible query holds groups and hosts of that inventory, up to the next URI", async () => {
  using folder = folderWith({ "h.ini": HOSTS });
  const uri = `ansible:${folder.path}/h.ini`;
  const cases = {
    "group=web,db": "w1 canary d1",
    "group=web!early": "w1",
    "group=web db": "w1 canary d1",
    "group=web:&k8s:!early": "w1",
    "group=db,ssh://web1": "d1 web1",
    [`group=web!${uri}?group=k8s`]: "canary",
    "host=w1,d1": "w1 d1",
    "host=w[1],canary!w1": "canary",
  };
  for (const [query, hosts] of Object.entries(cases)) assert.equal(await names(`${uri}?${query}`), hosts, query);
  for (const query of ["group=web,web1", "host=w1,web1", "group=web&host=w1"]) {
    await assert.rejects(names(`${uri}?${query}`), /h.ini has no (group or )?host/);
  }
  assert.equal(await names(`${uri}?group=web`, { excludes: ["d1", `${uri}?group=early,db`] }), "w1");
  const { targets } = await resolve([`${uri}?host=w1`, "web1"], { env });
  assert.equal(await names(foldTargets(targets.map(targetLabel))), "web1 w1");
});

Deno.test("a bare name after any other query is refused, unless it can only be a host", () => {
  const refused = [
    ...["job:last?status=failed,lsot", "job:last?status=failed lost", "job:last?status=failed!lost"],
    ...["job:last?status=failed&sent", "k8s:web?deploy,sts", "k8s:web?deploy!job", "k8s:web?deploy^db"],
    ...["job:last?exitcode=1,2x", "job:last?status=failed,lost.", "k8s:web?deploy,statefulsets.apps"],
    ...["x-role://shop?env=a,b", "x-role://shop?env=a!b", "inventory:oak?tag=a,b", "@web?tag=a&b", "file:a?b,c"],
  ];
  for (const text of refused) assert.throws(() => parseExpressions(text), /could be part of the query/, text);
  assert.throws(() => parseExpressions("vm:a?b,c"), /not a virtual machine/);
  for (
    const rest of [",dns://db", ",web1", " db.example", ",10.0.0.[1-2]", ",root@web1", ",@web", "!web3", "&web[1-2]"]
  ) {
    for (const query of ["job:last?status=failed", "k8s:web?deploy"]) {
      const terms = parseExpressions(query + rest).flatMap((item) => item.kind === "operation" ? item.steps : item);
      assert.equal(terms.length, 2, query + rest);
    }
  }
});

Deno.test("a path may hold spaces and separators, and a folder's .ini files are read", async () => {
  using folder = folderWith({
    "my fleet/h.ini": HOSTS,
    "R&D, old/a b": "web2",
    "my": "other",
    "list": 'ansible:my fleet/h.ini?group=db # note\n"file:R&D, old/a b"\n',
  });
  assert.equal(await names(`ansible:${folder.path}/my fleet/h.ini`), "w1 canary d1");
  assert.equal(await names(`ansible:${folder.path}/my fleet?group=web!early`), "w1");
  assert.equal(
    await names("ansible:~/my fleet/h.ini!w1 web1", { env: { ...env, HOME: folder.path } }),
    "canary d1 web1",
  );
  assert.equal(await names(`ansible:${folder.path}/my web1`), "other web1");
  assert.equal(await names(`${folder.path}/list`), "d1 web2");
});

Deno.test("-l and -p beat ansible.cfg, and lose to the inventory", async () => {
  using folder = folderWith({ "h.ini": HOSTS, "ansible.cfg": "[defaults]\nremote_user = deploy\nremote_port = 2244" });
  const uris = async (login: object) =>
    (await resolve(`ansible:${folder.path}/h.ini?group=w1,d1`, { env: { ANSIBLE_CONFIG: folder.path }, login }))
      .targets.map(targetUri);
  assert.deepEqual(await uris({}), ["ssh://deploy@w1:2244", "ssh://own@d1:2244"]);
  assert.deepEqual(await uris({ user: "ann", port: 23 }), ["ssh://ann@w1:23", "ssh://own@d1:23"]);
});
