import { AstuError } from "../../base/error.ts";
import { drawUp } from "../blueprint.ts";
import type { VmHome } from "../home.ts";
import { checkImage, imageLabel } from "../images/check_image.ts";
import type { Image } from "../images/image.ts";
import { Subnet } from "../network/subnet.ts";
import { type BootStage, type NewMachine, newMachine } from "../new_machine.ts";
import { checkMachineConfig, checkName, type MachineOptions, portSet } from "../options.ts";
import { together } from "../together.ts";
import { admit } from "./admit.ts";
import { machineNames } from "./record.ts";
import { allMembers, lockMachine, memberOf, type RosterEntry } from "./roster.ts";

/** `template` is the image's one slow boot, or the wait for it. */
export type Stage = "image" | BootStage | "answer" | "network" | "ready";

export interface UpRequest {
  readonly names: readonly string[];
  /** Absent, a new machine gets `defaultImage`, and one that exists may have any. */
  readonly image?: Image;
  /** Absent, it is Debian. No machine is compared with it. */
  readonly defaultImage?: Image;
  /** Only those that were asked for. */
  readonly options: MachineOptions;
  readonly signal: AbortSignal;
  onStage(name: string, stage: Stage): void;
  warn(message: string): void;
}

export interface UpResult {
  readonly name: string;
  readonly outcome: "created" | "started" | "running";
}

/** Makes or starts every machine, or none. */
export async function up(home: VmHome, request: UpRequest): Promise<UpResult[]> {
  const { image = request.defaultImage ?? {}, options, signal } = request;
  const names = [...new Set(request.names)];
  names.forEach(checkName);
  checkImage(image);
  checkMachineConfig(options);
  const existing = new Set(machineNames(home));
  const missing = names.filter((name) => !existing.has(name));
  new Subnet().free(missing.length, allMembers(home).map(({ address }) => address));

  await using stack = new AsyncDisposableStack();
  const stopped: RosterEntry[] = [];
  const running: RosterEntry[] = [];
  for (const name of names.filter((name) => existing.has(name)).sort()) {
    stack.use(await lockMachine(home, name, signal));
    const member = memberOf(home, name, options.sshTimeoutMs);
    checkSame(member, request);
    const runs = await stack.use(member.instance).isRunning();
    if (options.hostPorts) setHostPorts(member, portSet(options.hostPorts), runs);
    (runs ? running : stopped).push(member);
  }
  const tell = (these: readonly string[], stage: Stage): void => these.forEach((name) => request.onStage(name, stage));
  await together(running, signal, async ({ name, instance }, stop) => {
    tell([name], "answer");
    await instance.ready(stop).catch(blaming(name));
    tell([name], "ready");
  });
  tell(missing, "image");
  const blueprint = missing.length > 0 ? stack.use(await drawUp(home, image, options, signal)) : undefined;

  const made = new Map<string, NewMachine>();
  // At once, as each may take a moment to end.
  stack.defer(() => together(made.values(), signal, async (machine) => await machine[Symbol.asyncDispose]()));
  const starting = [...missing, ...stopped.map(({ name }) => name)];
  await together(starting, signal, async (name, stop) => {
    const member = stopped.find((one) => one.name === name);
    const enter = (stage: Stage): void => request.onStage(name, stage);
    if (!member) {
      return made.set(
        name,
        await newMachine(name, { ...blueprint!, durable: true }, stop, { enter, warn: request.warn }),
      );
    }
    enter("boot");
    await member.instance.start({ kind: "boot" }, stop).catch(blaming(name));
  });

  tell(starting, "network");
  const created = blueprint && {
    machines: missing.map((name) => made.get(name)!),
    origin: { image: { label: blueprint.image.label, digest: blueprint.image.digest }, diskMb: options.diskMb },
  };
  await admit(home, { created, started: stopped }, request.warn, signal);
  tell(names, "ready");
  return names.map((name) => ({
    name,
    outcome: made.has(name) ? "created" : starting.includes(name) ? "started" : "running",
  }));
}

/** A machine that has answered before is not silent because of its image. */
function blaming(name: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof AstuError)) throw error;
    const next = `'astu vm restore ${name}' goes back to its snapshot, and 'astu vm down ${name}' deletes it.`;
    const suggestion = error.code === "SSH_TIMEOUT" ? next : error.suggestion;
    throw new AstuError(error.code, `${name}: ${error.message}`, { suggestion, details: error.details, cause: error });
  };
}

/** A gate reads its ports when it starts. */
function setHostPorts({ name, instance }: RosterEntry, hostPorts: readonly number[], running: boolean): void {
  const [has, wanted] = [instance.hardware.hostPorts, hostPorts].map((ports) => ports?.join() || "none");
  if (running && has !== wanted) {
    throw new AstuError("USAGE", `${name} is running, and its host ports are ${has}, not ${wanted}`, {
      suggestion: `Power it off with 'astu run -T vm:${name} poweroff', and run this again.`,
    });
  }
  instance.hardware = { ...instance.hardware, hostPorts };
}

/** Whoever asks for an isolated Ubuntu must not be handed an open Debian of the same name. */
function checkSame({ name, record }: RosterEntry, { image, options }: UpRequest): void {
  const { hardware } = record;
  const source = image && "source" in image ? image : undefined;
  const reach = (isolated: boolean): string => isolated ? "isolated" : "open";
  const pairs: readonly (readonly [string, unknown, unknown])[] = [
    ["image", record.image.label, image && !source ? imageLabel(image) : undefined],
    ["image digest", record.image.digest, source?.digest.toLowerCase()],
    ["architecture", hardware.architecture, image && (image.architecture ?? "amd64")],
    ["number of cores", hardware.cores, options.cores],
    ["memory in MB", hardware.memoryMb, options.memoryMb],
    ["disk in MB", record.diskMb ?? "the image's", options.diskMb],
    ["network", reach(hardware.isolated), options.isolated === undefined ? undefined : reach(options.isolated)],
    ["accelerator", hardware.accelerator, options.accelerator],
  ];
  const [what, has, wanted] = pairs.find(([, has, wanted]) => wanted !== undefined && wanted !== has) ?? [];
  if (what === undefined) return;
  throw new AstuError("USAGE", `${name} exists, and its ${what} is ${has}, not ${wanted}`, {
    suggestion: `Choose another name, or delete it with 'astu vm down ${name}'.`,
  });
}
