import type { Blueprint } from "./blueprint.ts";
import { coldBoot } from "./cold_boot.ts";
import { diskFailure } from "./home.ts";
import { Instance } from "./instance.ts";
import { OwnedFolder } from "./owned_folder.ts";
import { discardTemplate, templateFor, warmStart } from "./template.ts";

/** A machine that runs, and ends with this process. Disposal ends it, and deletes its folder unless that was moved. */
export interface NewMachine extends AsyncDisposable {
  readonly instance: Instance;
  readonly folder: OwnedFolder;
}

export type BootStage = "template" | "boot" | "warm";

/** Starts a machine for the first time. If that fails, nothing of it is left. */
export async function newMachine(
  name: string,
  blueprint: Blueprint,
  signal: AbortSignal,
  onStage: (stage: BootStage) => void = () => {},
): Promise<NewMachine> {
  const { home, hardware, options: { warm = true, sshTimeoutMs } } = blueprint;
  const attempt = async (stage: BootStage, start: (instance: Instance) => Promise<void>): Promise<NewMachine> => {
    onStage(stage);
    await using stack = new AsyncDisposableStack();
    const folder = stack.use(await OwnedFolder.make(home));
    const instance = stack.use(new Instance(folder.path, { name, hardware, sshTimeoutMs }));
    await start(instance);
    const kept = stack.move();
    return { instance, folder, [Symbol.asyncDispose]: () => kept.disposeAsync() };
  };
  try {
    if (warm) {
      const template = await templateFor(blueprint, () => onStage("template"), signal);
      try {
        return await attempt("warm", (instance) => warmStart(instance, template, signal));
      } catch {
        signal.throwIfAborted();
        // Saved RAM can stop fitting, as when the host's processor changes. A boot does not need it.
        await discardTemplate(template, blueprint);
      }
    }
    return await attempt("boot", (instance) => coldBoot(instance, blueprint, "boot", signal));
  } catch (error) {
    throw signal.aborted ? signal.reason : diskFailure(error);
  }
}
