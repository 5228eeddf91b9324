/** `deno task test:vm [--filter TEXT]`: builds the guests that CI has no time for, and runs the tests that boot them. */
import { setUp } from "./lab/set_up.ts";
import { provideImage } from "./lab/vm/built_image.ts";
import { provideDebianGuest } from "./lab/vm/debian_guest.ts";
import { tinyGuest } from "./lab/vm/tiny_guest.ts";
import { runAttached } from "./process.ts";
import { fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

await runMain(async () => {
  await setUp({
    "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd": "qemu-efi-aarch64",
    mformat: "mtools",
    "qemu-system-aarch64": "qemu-system-arm",
  });
  await provideDebianGuest();
  await provideImage(tinyGuest("arm64"));
  const runTests = [Deno.execPath(), "run", "--allow-all", fromRoot("scripts/run_tests.ts")];
  return await runAttached([...runTests, fromRoot("tests/long/vm.ts"), ...Deno.args]);
});
