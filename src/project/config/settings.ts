import { posix, resolve } from "node:path";
import type {
  Env,
  Invalidation,
  LockSettings,
  LogSettings,
  MonitorSettings,
  OutputSettings,
  SyncSettings,
  Threshold,
} from "./model.ts";
import type { ConfigValue } from "./value.ts";

// deno-fmt-ignore
const EXCLUDE = [
  ".git/", ".venv/", "__pycache__/", "*.pyc", "node_modules/", ".mypy_cache/", ".pytest_cache/", ".ruff_cache/",
  ".DS_Store", "*.log", ".claude/", ".cursor/", ".aider/", ".copilot/",
];
const PRESERVE = [".venv/", "node_modules/", "data/", ".cache/"];
const INVALIDATIONS: readonly Invalidation[] = [
  ...["bun.lock", "package-lock.json", "yarn.lock", "pnpm-lock.yaml"]
    .map((lockfile) => ({ lockfile, dirs: ["node_modules/"] })),
  ...["poetry.lock", "Pipfile.lock"].map((lockfile) => ({ lockfile, dirs: [".venv/"] })),
];

export function checkVersion(value: ConfigValue): void {
  const version = value.wholeNumber() ?? 1;
  if (version > 1) value.fault(`is ${version}, and this astu reads version 1. Try astu self-update`);
}

export function readSync(value: ConfigValue): SyncSettings {
  const fields = value.fields(["respect_gitignore", "exclude", "preserve", "flags", "invalidations"]);
  return {
    respectGitignore: fields.respect_gitignore.bool() ?? true,
    exclude: fields.exclude.list() ?? EXCLUDE,
    preserve: fields.preserve.list() ?? PRESERVE,
    flags: fields.flags.commands().flatMap((text) => fields.flags.node.kind === "text" ? text.split(/, *(?=-)/) : text),
    invalidations: fields.invalidations.given ? fields.invalidations.items().map(readInvalidation) : INVALIDATIONS,
  };
}

function readInvalidation(value: ConfigValue): Invalidation {
  const { lockfile, dirs } = value.fields(["lockfile", "dirs"]);
  if (lockfile.items().length === 0) lockfile.fault("is missing");
  return {
    lockfile: lockfile.text() ?? "",
    dirs: dirs.words().flatMap((item) => {
      const dir = item.text();
      if (dir !== undefined && /^(\/|~(\/|$)|\.\.(\/|$)|\.\/?$)/.test(posix.normalize(dir))) {
        item.fault(`has "${dir}", which would be deleted, and is not a folder inside the project`);
      }
      return dir ?? [];
    }),
  };
}

export function readLockSettings(value: ConfigValue, hasProjectFile: boolean): LockSettings {
  const fields = value.fields(["enabled", "timeout", "wait_timeout", "stale", "dir"]);
  return {
    enabled: fields.enabled.bool() ?? true,
    timeoutMs: fields.timeout.duration() ?? 300_000,
    waitTimeoutMs: fields.wait_timeout.duration() ?? 60_000,
    staleMs: fields.stale.duration() ?? (hasProjectFile ? 90_000 : 180_000),
    dir: fields.dir.given ? plainPath(fields.dir) ?? "/tmp" : "/tmp/rr-locks",
  };
}

export function readOutput(value: ConfigValue): OutputSettings {
  const { color, format, verbosity, timing } = value.fields(["color", "format", "verbosity", "timing"]);
  return {
    color: color.choice(["auto", "always", "never"]) ?? "auto",
    format: format.choice(["auto", "generic", "pytest", "jest", "go", "cargo"]) ?? "auto",
    verbosity: verbosity.choice(["normal", "quiet", "verbose"]) ?? "normal",
    timing: timing.bool() ?? true,
  };
}

/** `hostName` gives a host's name as the project spells it. */
export function readMonitor(value: ConfigValue, hostName: (name: string) => string): MonitorSettings {
  const { interval, timeout, exclude, thresholds } = value.fields(["interval", "timeout", "exclude", "thresholds"]);
  const { cpu, ram, gpu } = thresholds.fields(["cpu", "ram", "gpu"]);
  return {
    intervalMs: interval.duration() || 2000,
    timeoutMs: timeout.duration() || 8000,
    exclude: exclude.list()?.map(hostName) ?? [],
    thresholds: { cpu: readThreshold(cpu), ram: readThreshold(ram), gpu: readThreshold(gpu) },
  };
}

function readThreshold(value: ConfigValue): Threshold {
  const fields = value.fields(["warning", "critical"]);
  const warning = fields.warning.wholeNumber(100) ?? 70;
  const critical = fields.critical.wholeNumber(100) ?? 90;
  if (critical > 0 && warning >= critical) {
    value.fault(`must have its warning (${warning}) below its critical (${critical})`);
  }
  // To rr, 0 means the default.
  return { warning: warning || 70, critical: critical || 90 };
}

export function readLogs(value: ConfigValue, root: string, env: Env): LogSettings {
  const fields = value.fields(["dir", "keep_runs", "keep_days", "max_size_mb"]);
  const dir = fields.dir.filled() ?? "~/.rr/logs";
  const expanded = dir.replace(/^(~|\$\{HOME\})(?=\/|$)/, () => env.HOME || root);
  if (expanded.includes("${")) fields.dir.warn("has a variable, and variables are expanded only in a host's dir");
  return {
    dir: resolve(root, expanded),
    keepRuns: fields.keep_runs.limit() ?? 10,
    keepDays: fields.keep_days.limit() ?? 0,
    maxSizeMb: fields.max_size_mb.limit() ?? 0,
  };
}

function plainPath(value: ConfigValue): string | undefined {
  const path = value.filled();
  if (path?.includes("${")) value.warn("has a variable, and variables are expanded only in a host's dir");
  return path;
}
