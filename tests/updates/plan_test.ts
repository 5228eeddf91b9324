import assert from "node:assert/strict";
import { sandbox } from "../support/astu.ts";
import { statuses, updates } from "./updating.ts";

Deno.test("plan follows each host's policy, and neither it nor a refused run connects", async () => {
  await using box = await sandbox();
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const reached = listener.accept().then((connection) => (connection.close(), true), () => false);
  const at = `address: 127.0.0.1, port: ${listener.addr.port}`;
  box.write(
    "config/inventory.yml",
    `defaults: {update: {require_dry_run: false}}
hosts:
  - {name: web1, ${at}, ssh_user: a, update: {allow_reboot: true}}
  - {name: web2, ${at}, ssh_user: b, update: {allow_reboot: true}}
  - {name: db, address: 127.0.0.2, port: ${listener.addr.port}, ssh_user: c, tags: [db], update: {require_manual_approval: false, preview_upgrades: false}}
`,
  );
  const plan = await updates(box, "plan");
  assert.equal(plan.code, 0);
  const blocked = "planned planned blocked planned";
  assert.deepEqual(statuses(plan), [blocked, blocked, "planned skipped planned planned"]);
  assert.match((await box.astu("updates", "plan")).stdout, /^web\[1-2\]\n[^]*update_apply_upgrades +\| blocked/);

  const approved = await updates(box, "plan", "--approve", "--reboot", "--resume-from", "update_apply_upgrades");
  assert.deepEqual(statuses(approved).slice(1), [
    "skipped skipped planned planned planned",
    "skipped skipped planned planned skipped",
  ]);
  const pastTheApply = await updates(box, "plan", "--reboot", "--resume-from", "update_check_reboot_required");
  assert.equal(statuses(pastTheApply)[0], "skipped skipped skipped planned blocked");
  assert.deepEqual((await updates(box, "plan", "--tag", "db")).data.hosts.map(({ host }) => host), ["db"]);

  const refusal = async (...args: string[]) => {
    const { code, error } = await updates(box, ...args);
    return `${code} ${error?.code}`;
  };
  assert.equal(await refusal("run", "--approve", "--confirm=3"), "2 USAGE");
  assert.equal(await refusal("run", "--approve", "--execute"), "2 CONFIRM_REQUIRED");
  assert.equal(await refusal("dry-run", "--confirm=2"), "2 CONFIRM_REQUIRED");
  assert.equal(await refusal("plan", "--hold", "a b"), "2 TARGET_INVALID");
  assert.equal(await refusal("plan", "-T", "local:"), "2 TARGET_INVALID");
  assert.equal(await refusal("dry-run", "-T", `127.0.0.1:${listener.addr.port}`), "2 TARGET_INVALID");
  listener.close();
  assert.equal(await reached, false);
});

Deno.test("entries that reach one machine must agree on its policy, and plan shows their merge", async () => {
  await using box = await sandbox();
  const write = (second: string) =>
    box.write(
      "config/inventory.yml",
      `hosts:
  - {name: lax, address: 127.0.0.1, port: 1, ssh_user: a, update: {require_manual_approval: false}}
  - {name: twin, port: 1, ${second}}
  - {name: other, address: 127.0.0.1, port: 2, ssh_user: a}
`,
    );
  for (const login of ["127.0.0.1, ssh_user: a", "localhost, ssh_user: a", "127.0.0.1, ssh_user: b"]) {
    write(`address: ${login}`);
    for (const flags of [[], ["-T", "inventory:lax"]]) {
      const { code, error } = await updates(box, "plan", ...flags);
      assert.deepEqual([code, error?.message], [
        2,
        "lax and twin are the same machine, but differ in require_manual_approval, require_dry_run",
      ]);
    }
  }
  assert.equal((await updates(box, "plan", "-T", "inventory:other")).code, 0);
  write("address: 127.0.0.1, ssh_user: a, update: {require_manual_approval: false}");
  assert.match(
    (await box.astu("updates", "plan")).stderr,
    /merged: inventory:twin is the same target as inventory:lax/,
  );
});
