import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import type { Blueprint } from "./blueprint.ts";
import { coldBoot, IMAGE_FILE } from "./cold_boot.ts";
import { takeLock } from "./file_lock.ts";
import { makeKeys } from "./guest/keys.ts";
import { runScript } from "./guest/log_in.ts";
import { clockScript, identityScript, PREPARE_SCRIPT, SETTLE_SCRIPT } from "./guest/scripts.ts";
import { removeAll } from "./home.ts";
import { Instance, SAVED_STATE } from "./instance.ts";
import { OwnedFolder } from "./owned_folder.ts";
import { DISK, qemuArguments, RAM, SEED } from "./qemu/arguments.ts";
import { makeOverlay } from "./qemu/disk.ts";
import { Monitor } from "./qemu/monitor.ts";

/** A clone's hard link to its template's disk. */
const TEMPLATE_DISK = "template.qcow2";

/** The folder of the image's saved boot for this hardware, which is booted once, whoever asks at the same time. */
export async function templateFor(blueprint: Blueprint, onSlow: () => void, signal: AbortSignal): Promise<string> {
  const { image, hardware, options, qemuVersion } = blueprint;
  const recipe = [qemuVersion, qemuArguments(hardware, { kind: "clone" }), options.diskMb, PREPARE_SCRIPT];
  const path = `${image.folder}/warm-${createHash("sha256").update(JSON.stringify(recipe)).digest("hex").slice(0, 16)}`;
  if (existsSync(path)) return path;
  onSlow();
  using _lock = await takeLock(`${path}.lock`, signal);
  if (!existsSync(path)) await build(path, blueprint, signal);
  return path;
}

async function build(path: string, blueprint: Blueprint, signal: AbortSignal): Promise<void> {
  const { home, hardware, options: { sshTimeoutMs } } = blueprint;
  await using owned = await OwnedFolder.make(home);
  {
    await using instance = new Instance(owned.path, { name: "template", hardware, sshTimeoutMs });
    await coldBoot(instance, blueprint, "template", signal);
    await instance.configure("finish its boot", SETTLE_SCRIPT, signal);
    await instance.link.cut();
    using monitor = await Monitor.open(owned.path, signal);
    await monitor.execute("stop");
    await monitor.migrate("migrate", `exec:cat >${SAVED_STATE}`);
  }
  // After a power cut, a half-written template would give clones with wrong RAM.
  for (const name of [DISK, RAM, SAVED_STATE]) {
    using file = await Deno.open(`${owned.path}/${name}`, { write: true });
    await file.sync();
  }
  await owned.moveTo(path);
}

/** Fills an empty folder with a clone of a template, and gives that its own name, keys and time. */
export async function warmStart(instance: Instance, template: string, signal: AbortSignal): Promise<void> {
  const { folder, name } = instance;
  for (const [from, to] of [[IMAGE_FILE, IMAGE_FILE], [DISK, TEMPLATE_DISK], [RAM, RAM], [SAVED_STATE, SAVED_STATE]]) {
    await Deno.link(`${template}/${from}`, `${folder}/${to}`);
  }
  await makeOverlay(folder, TEMPLATE_DISK);
  await Deno.mkdir(`${folder}/${SEED}`);
  const keys = await makeKeys(folder);
  await instance.launch({ kind: "clone" }, signal);
  for (const name of [RAM, SAVED_STATE]) await Deno.remove(`${folder}/${name}`);
  await using asTemplate = await instance.awaitSsh(template, signal);
  await runScript(asTemplate, "take its name and keys", identityScript(name, keys), signal);
  await Promise.all([
    runScript(asTemplate, "set its clock", clockScript(), signal),
    instance.ready(signal),
  ]);
}

/** Takes a template out of the cache at one stroke. The clones that run on it keep their links. */
export async function discardTemplate(template: string, { home }: Blueprint): Promise<void> {
  await using bin = await OwnedFolder.make(home);
  await Deno.rename(template, `${bin.path}/template`).catch(() => removeAll(template));
}
