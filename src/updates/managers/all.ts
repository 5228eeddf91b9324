import { apt } from "./apt.ts";
import { dnf } from "./dnf.ts";
import type { HostPackageManager } from "./manager.ts";
import { zypper } from "./zypper.ts";

export const MANAGERS: readonly HostPackageManager[] = [apt, dnf, zypper];
