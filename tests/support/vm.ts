import { builtImage } from "../../scripts/lab/vm/built_image.ts";
import { tinyGuest, tinyGuestObstacle } from "../../scripts/lab/vm/tiny_guest.ts";
import type { SourceImage } from "../../src/vm/images/image.ts";
import type { Sandbox } from "./astu.ts";

/** A guest that boots in a few seconds and runs in 256 MB. */
export function tinyImage(): SourceImage {
  return builtImage(tinyGuest());
}

/** Disposal takes down the machines of `astu vm up`, which would outlast the test. */
export function removedAtEnd(box: Sandbox): AsyncDisposable {
  return { [Symbol.asyncDispose]: async () => void await box.astu("vm", "down", "--all", "--force") };
}

/** Declares a test that needs `tinyImage`. Where that cannot be, it is skipped with the reason, but fails in CI. */
export function testOnVm(name: string, body: (t: Deno.TestContext) => Promise<void>): void {
  const obstacle = tinyGuestObstacle();
  if (!obstacle) return Deno.test(name, body);
  Deno.test(`${name} (${obstacle})`, { ignore: Deno.env.get("CI") !== "true" }, () => {
    throw new Error(obstacle);
  });
}
