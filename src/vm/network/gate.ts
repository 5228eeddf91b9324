import { abortable } from "../../base/time/abortable.ts";
import { AstuError } from "../../base/error.ts";
import { type Hardware, hasGate } from "../qemu/arguments.ts";
import { GATE_PARTS, type Reach, relay } from "./gate_program.ts";

const PROGRAM = "gate.js";
const LOG = "gate.log";

/** Every frame that the guest sends to its NAT leaves by one socket, and counts only if it comes back by the other. */
// deno-fmt-ignore
const ARGUMENTS = [
  "-chardev", "socket,id=from-guest,path=from-guest,server=on,wait=off",
  "-chardev", "socket,id=to-nat,path=to-nat,server=on,wait=off",
  "-object", "filter-redirector,id=gate-out,netdev=nat,queue=rx,outdev=from-guest",
  "-object", "filter-redirector,id=gate-in,netdev=nat,queue=rx,indev=to-nat,position=head",
];

/** A gate that is killed would leave the guest cut off, SSH too, so another takes its place. */
const KEEPER = `exec 2>${LOG}
while "$@"; [ $? -gt 128 ]; do exec >/dev/null; export ASTU_GATE_AGAIN=1; sleep 1; done`;

/** What QEMU needs for the machine's gate. The guest sees none of it, so saved boots and snapshots fit either way. */
export function gateArguments(hardware: Hardware): readonly string[] {
  return hasGate(hardware) ? ARGUMENTS : [];
}

/**
 * Starts the process that keeps a guest from this machine's own services. QEMU's NAT cannot: it leads 10.0.2.2 to the
 * loopback, connects to any other address as it is, and its one switch cuts off the outside too. It ends with QEMU.
 */
export async function startGate(folder: string, hardware: Hardware, signal: AbortSignal): Promise<void> {
  if (!hasGate(hardware)) return;
  const reach = JSON.stringify({ outside: !hardware.isolated, hostPorts: hardware.hostPorts ?? [] } satisfies Reach);
  const parts = Object.entries(GATE_PARTS).map(([name, part]) => `${name}: ${part}`).join(",\n");
  const program = `await (${relay})(${reach}, {${parts}}, () => console.log("ready"));\nDeno.exit();\n`;
  await Deno.writeTextFile(`${folder}/${PROGRAM}`, program);
  const keeper = new Deno.Command("/bin/sh", {
    args: ["-c", KEEPER, "astu-gate", ...commandLine(reach)],
    cwd: folder,
    env: { ASTU_GATE_AGAIN: "", NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdin: "null",
    stdout: "piped",
    stderr: "null",
    detached: true,
  }).spawn();
  const output = keeper.stdout.getReader();
  try {
    if (!(await abortable(output.read(), signal)).done) return;
  } finally {
    await output.cancel();
    keeper.unref();
  }
  const [reason] = (await Deno.readTextFile(`${folder}/${LOG}`)).trim().split("\n");
  throw new AstuError("VM_FAILED", `the filter of the machine's network did not start: ${reason || "QEMU has ended"}`, {
    suggestion: "A compiled program that uses astu/vm needs deno on PATH. An isolated machine needs no filter.",
  });
}

/** A compiled program cannot stand in for Deno, but astu's own knows how to be the gate. */
function commandLine(reach: string): string[] {
  const { standalone } = Deno.build;
  const { astuGateFlag } = globalThis as { astuGateFlag?: string };
  if (standalone && astuGateFlag) return [Deno.execPath(), astuGateFlag, reach];
  const grants = ["--allow-read", "--allow-write", "--allow-net", "--allow-env", "--allow-sys=networkInterfaces"];
  return [standalone ? "deno" : Deno.execPath(), "run", "--no-config", "--no-lock", "--no-prompt", ...grants, PROGRAM];
}
