export interface Memory {
  readonly usedBytes: number;
  readonly totalBytes: number;
}

export interface Gpu {
  readonly name: string;
  readonly percent?: number;
  readonly memory?: Memory;
  readonly celsius?: number;
}

/** Linux's counts of processor time, since it started. */
export interface Ticks {
  readonly busy: number;
  readonly total: number;
}

/** One look at a host. What the host did not say is absent, and never 0. */
export interface Sample {
  readonly system?: string;
  readonly processors?: number;
  readonly cpuPercent?: number;
  readonly memory?: Memory & { readonly percent: number };
  /** Over 1, 5 and 15 minutes. */
  readonly load?: readonly number[];
  readonly gpus: readonly Gpu[];
  /** Of the busiest GPU. */
  readonly gpuPercent?: number;
  readonly ticks?: Ticks;
}

const MOST_GPUS = 64;
const MIB = 1 << 20;

/** It needs no privilege. Linux's CPU figure is a difference, so a first sample reads the counts twice. */
export function sampleScript(first: boolean): string {
  return `export LC_ALL=C PATH="$PATH:/usr/bin:/bin:/usr/sbin:/sbin"
exec 2>/dev/null
system=$(uname -s); echo "system $system"
echo "processors $(getconf _NPROCESSORS_ONLN || nproc)"
if [ "$system" = Darwin ]; then
  top -l 2 -n 0 -s 1 | grep '^CPU usage'
  echo "load $(sysctl -n vm.loadavg)"
  echo "memsize $(sysctl -n hw.memsize)"
  vm_stat
  ioreg -r -d 1 -w 0 -c IOAccelerator | grep -o '"Device Utilization %"=[0-9]*'
else
  ${first ? "grep '^cpu ' /proc/stat; sleep 0.5 || sleep 1" : ""}
  grep -hE '^(cpu |Mem|Buffers|Cached)' /proc/stat /proc/meminfo
  echo "load $(cat /proc/loadavg)"
  for card in /sys/class/drm/card*/device; do
    [ -r "$card/gpu_busy_percent" ] &&
      echo amdgpu $(cat "$card/gpu_busy_percent" "$card/mem_info_vram_used" "$card/mem_info_vram_total")
  done
  if command -v nvidia-smi >/dev/null; then
    limit=; command -v timeout >/dev/null && limit='timeout 3'
    $limit nvidia-smi --query-gpu=utilization.gpu,memory.used,memory.total,temperature.gpu,name \\
      --format=csv,noheader,nounits | sed 's/^/nvidia /'
  fi
fi`;
}

/** Reads what `sampleScript` printed. `before` is from the last sample of the same connection. */
export function readSample(lines: readonly string[], before?: Ticks): Sample {
  const counts = matches(lines, /^cpu +([\d ]+)$/).map(([fields]) => readTicks(fields));
  const [earlier, ticks] = [counts.at(-2) ?? before, counts.at(-1)];
  const idle = number(matches(lines, /^CPU usage:.* ([\d.]+)% idle/).at(-1)?.[0]);
  const memory = linuxMemory(lines) ?? macMemory(lines);
  const memoryPercent = memory && percent(memory.usedBytes, memory.totalBytes);
  const load = matches(lines, /^load [{ ]*(\d{1,9}\.\d+) (\d{1,9}\.\d+) (\d{1,9}\.\d+)/).at(0)?.map(Number);
  const gpus = readGpus(lines).slice(0, MOST_GPUS);
  const busy = gpus.flatMap((gpu) => gpu.percent ?? []);
  return {
    system: matches(lines, /^system (.+)/).at(0)?.[0],
    processors: figure(lines, "processors"),
    cpuPercent: idle !== undefined
      ? percent(100 - idle, 100)
      : earlier && ticks && percent(ticks.busy - earlier.busy, ticks.total - earlier.total),
    memory: memory && memoryPercent !== undefined ? { ...memory, percent: memoryPercent } : undefined,
    load,
    gpus,
    gpuPercent: busy.length > 0 ? Math.max(...busy) : undefined,
    ticks,
  };
}

/** Waiting for a disk is idle time. The fields after the eighth are guests' time, which the first two hold already. */
function readTicks(fields: string): Ticks {
  const counts = fields.split(" ").slice(0, 8).map(Number);
  const total = counts.reduce((sum, count) => sum + count);
  return { busy: total - counts[3] - (counts[4] ?? 0), total };
}

function linuxMemory(lines: readonly string[]): Memory | undefined {
  const kib = (name: string): number => figure(lines, `${name}:`) ?? NaN;
  const free = figure(lines, "MemAvailable:") ?? kib("MemFree") + kib("Buffers") + kib("Cached");
  return memoryOf(kib("MemTotal") - free, kib("MemTotal"), 1024);
}

/** Programs' own pages, the kernel's and the compressor's. Cached files do not count, as on Linux. */
function macMemory(lines: readonly string[]): Memory | undefined {
  const pages = (name: string): number => figure(lines, `${name}:`) ?? NaN;
  const used = pages("Anonymous pages") - pages("Pages purgeable") + pages("Pages wired down") +
    pages("Pages occupied by compressor");
  return memoryOf(used * Number(matches(lines, /page size of (\d+) bytes/).at(0)?.[0]), figure(lines, "memsize"), 1);
}

function readGpus(lines: readonly string[]): Gpu[] {
  const busy = (text: string): number | undefined => percent(Number(text), 100);
  return [
    // A figure that the card does not have is "[N/A]".
    ...matches(lines, /^nvidia ([^,]+), ([^,]+), ([^,]+), ([^,]+), (.+)/).map(([use, used, total, heat, name]) => (
      { name, percent: busy(use), memory: memoryOf(number(used), number(total), MIB), celsius: number(heat) }
    )),
    ...matches(lines, /^amdgpu (\d+)(?: (\d+) (\d+))?$/).map(([use, used, total]) => (
      { name: "AMD GPU", percent: busy(use), memory: memoryOf(number(used), number(total), 1) }
    )),
    ...matches(lines, /^"Device Utilization %"=(\d+)/).map(([use]) => ({ name: "GPU", percent: busy(use) })),
  ];
}

function memoryOf(used: number | undefined, total: number | undefined, unit: number): Memory | undefined {
  const known = used !== undefined && total !== undefined && used >= 0 && total > 0;
  return known ? { usedBytes: Math.min(used, total) * unit, totalBytes: total * unit } : undefined;
}

function percent(part: number, whole: number): number | undefined {
  const share = part / whole;
  return whole > 0 && Number.isFinite(share) ? Math.round(Math.min(Math.max(share, 0), 1) * 1000) / 10 : undefined;
}

function figure(lines: readonly string[], label: string): number | undefined {
  return number(matches(lines, new RegExp(`^${label} +(\\d+)`)).at(0)?.[0]);
}

function number(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,18}(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

/** The groups of each line that matches. */
function matches(lines: readonly string[], pattern: RegExp): string[][] {
  return lines.map((line) => pattern.exec(line)?.slice(1)).filter((groups) => groups !== undefined);
}
