import assert from "node:assert/strict";
import { DataFolder } from "../../../src/store/data_folder.ts";
import { openStore } from "../../../src/store/store.ts";
import { sandbox } from "../../support/astu.ts";
import { openPage } from "../../support/browser.ts";
import { startFleet } from "../../support/fleet.ts";
import { storeJob } from "../../support/stored_job.ts";
import { counted } from "../../support/tally.ts";

const HOSTILE =
  `</script></pre><script>document.title="owned"</script><img src="http://127.0.0.1:1/x" onerror="document.title='owned'">`;
const text = (id) => `document.getElementById("${id}").textContent`;
const shown = "[...document.querySelectorAll('details:not([hidden]), tr[id]:not([hidden])')].map(({ id }) => id)";

Deno.test("the report, in Chromium", async (t) => {
  await using fleet = await startFleet(6);
  const file = fleet.write("hostile", HOSTILE);
  const command = `${
    counted(fleet)
  } echo same; case $n in 3|4) echo odd;; 5) cat ${file}; exit 7;; esac # token=plum-4471 <b>`;
  await fleet.astu("run", "-T", `${fleet.hosts},127.0.0.1:1`, "--confirm=7", command);
  assert.equal((await fleet.astu("report", "--out", "r.html")).code, 0);
  const page = await openPage(fleet, `${fleet.dir}/r.html`);

  await t.step("loads nothing else, and a host's text stays text", async () => {
    assert.deepEqual(page.requests(), [`file://${fleet.dir}/r.html`]);
    assert.deepEqual(page.complaints(), []);
    assert.deepEqual(await page.read("[document.scripts.length, document.querySelectorAll('img, b').length]"), [1, 0]);
    assert.ok((await page.read(text("answer-2"))).includes(`+${HOSTILE}`));
    assert.doesNotMatch(await page.read("document.documentElement.outerHTML"), /plum-4471/);
  });

  await t.step("has the counts, a colour for each answer, the errors and the phases", async () => {
    const colours = await page.read("[...grid.children].map((cell) => getComputedStyle(cell).backgroundColor)");
    assert.deepEqual(colours.map((colour) => colours.indexOf(colour)), [0, 0, 2, 2, 4, 0, 6]);
    assert.match(
      await page.read("document.body.textContent"),
      /tasks7complete5failed2[^]*connection refused[^]*exit code 7[^]*handshake/,
    );
    assert.equal(await page.read("document.querySelectorAll('svg rect').length"), 12);
  });

  await t.step("works by keyboard", async () => {
    await page.press("Tab", "Tab", "ArrowRight", "ArrowRight");
    assert.equal(await page.read(text("detail")), "127.0.1.3: complete, exit code 0, variant 1");
    await page.press("Enter");
    assert.match(await page.read("document.activeElement.textContent"), /Variant 1: 2 tasks/);
    await page.press("/");
    await page.type("ODD");
    assert.deepEqual([await page.read(text("found")), await page.read(shown)], ["2 of 7 tasks", ["answer-1"]]);
    await page.press("Escape");
    await page.type("refused");
    await page.press("Enter");
    assert.match(await page.read(text("detail")), /^127.0.0.1:1: failed, did not run, connection refused/);
    assert.deepEqual(await page.read(shown), ["error-0"]);
  });

  await t.step("follows light and dark", async () => {
    for (const [scheme, light] of [["light", true], ["dark", false]]) {
      await page.prefer(scheme);
      const reds = await page.read(
        "['backgroundColor', 'color'].map((key) => +getComputedStyle(document.body)[key].match(/\\d+/))",
      );
      assert.deepEqual(reds.map((red) => red > 128), [light, !light]);
    }
  });
});

Deno.test("a report replaces an earlier report or an empty file, and nothing else", async () => {
  await using box = await sandbox();
  await box.astu("run", "-T", "local:", "--confirm=1", "echo hello");
  const page = box.write("r.html", "");
  assert.equal((await box.astu("report", "--out", page)).code, 0);
  const report = Deno.readTextFileSync(page);
  box.write(page, `${report}left over`);
  assert.equal((await box.astu("report", "--out", page)).code, 0);
  assert.equal(Deno.readTextFileSync(page), report);

  const own = report.replace("<title>astu: ", "<title>My page: ");
  Deno.symlinkSync(box.write("index.html", own), `${box.dir}/link`);
  for (const path of ["index.html", "link"]) {
    const { code, stderr } = await box.astu("report", "--out", path);
    assert.match(stderr, /exists, and is not a report/);
    assert.deepEqual([code, Deno.readTextFileSync(`${box.dir}/index.html`)], [2, own]);
  }
});

Deno.test("a report of 10,000 tasks that all differ stays small, and says what it left out", async () => {
  await using box = await sandbox();
  {
    using store = openStore(new DataFolder(box.dataDir));
    storeJob(
      store,
      Array.from({ length: 10_000 }, (_, n) => ({ host: `h${n + 1}`, pieces: [`${"same\n".repeat(200)}load ${n}\n`] })),
    );
  }
  await box.astu("report", "--out", "r.html");
  assert.ok(Deno.statSync(`${box.dir}/r.html`).size < 2e6);
  const page = await openPage(box, `${box.dir}/r.html`);
  assert.match(
    await page.read("document.body.textContent"),
    /9899 more variants, of 9899 tasks; 'astu diff stdout --all/,
  );
  await page.press("/");
  await page.type("h9999:");
  await page.press("Enter");
  assert.equal(await page.read(text("found")), "1 of 10000 tasks");
  assert.match(await page.read(text("detail")), /^h9999: complete/);
  assert.equal((await box.astu("report", "--out", "no/such/folder.html")).code, 2);
});
