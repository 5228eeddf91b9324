import { toAstuError } from "../base/error.ts";
import type { Blueprint } from "./blueprint.ts";
import { coldBoot } from "./cold_boot.ts";
import { diskFailure } from "./home.ts";
import { Instance } from "./instance.ts";
import { OwnedFolder } from "./owned_folder.ts";
import { causeOf } from "./qemu/console.ts";
import { discardTemplate, templateFor, warmStart } from "./template.ts";

/** A machine that runs, and ends with this process. Disposal ends it, and deletes its folder unless that was moved. */
export interface NewMachine extends AsyncDisposable {
  readonly instance: Instance;
  readonly folder: OwnedFolder;
}

export type BootStage = "template" | "boot" | "warm";

export interface BootWatcher {
  enter(stage: BootStage): void;
  warn(message: string): void;
}

/** Starts a machine for the first time. If that fails, nothing of it is left. */
export async function newMachine(
  name: string,
  blueprint: Blueprint,
  signal: AbortSignal,
  watcher?: BootWatcher,
): Promise<NewMachine> {
  const { home, hardware, durable, options: { warm = true, sshTimeoutMs } } = blueprint;
  const attempt = async (stage: BootStage, start: (instance: Instance) => Promise<void>): Promise<NewMachine> => {
    watcher?.enter(stage);
    await using stack = new AsyncDisposableStack();
    const folder = stack.use(await OwnedFolder.make(home));
    const instance = stack.use(new Instance(folder.path, { name, hardware, sshTimeoutMs, durable }));
    await start(instance);
    const kept = stack.move();
    return { instance, folder, [Symbol.asyncDispose]: () => kept.disposeAsync() };
  };
  try {
    const template = warm && await templateFor(blueprint, () => watcher?.enter("template"), signal);
    if (template) {
      try {
        return await attempt("warm", (instance) => warmStart(instance, template, signal));
      } catch (error) {
        signal.throwIfAborted();
        const reason = causeOf(toAstuError(error));
        watcher?.warn(`${name} did not start from the saved boot, so it boots afresh: ${reason}`);
      }
    }
    return await attempt("boot", async (instance) => {
      await coldBoot(instance, blueprint, "boot", signal);
      // Only now is the saved RAM known to be at fault. It can stop fitting, as when the host's processor changes.
      if (template) await discardTemplate(template, blueprint);
    });
  } catch (error) {
    throw signal.aborted ? signal.reason : diskFailure(error);
  }
}
