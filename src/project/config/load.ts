import { basename, dirname, resolve } from "node:path";
import { ConfigFile, refuseFaults, warningsOf } from "./config_file.ts";
import { findProjectFiles, findProjectRoot, isRrFile } from "./find.ts";
import { openGlobalFile, readGlobal } from "./global.ts";
import { HostNames, readDir, readHosts } from "./hosts.ts";
import type { Env, Project, ProjectHost } from "./model.ts";
import { DEFAULT_DIR, dirFault } from "./remote_dir.ts";
import { checkVersion, readLockSettings, readMonitor, readOutput, readSync } from "./settings.ts";
import { readTasks } from "./tasks.ts";
import { ConfigValue } from "./value.ts";
import { Variables } from "./variables.ts";

export { findTask } from "./task_names.ts";

// deno-fmt-ignore
const PROJECT_KEYS = [
  "version", "hosts", "host", "local_fallback", "require", "defaults", "sync", "lock", "output", "monitor", "tasks",
  // Before rr 0.6.
  "default", "probe_timeout",
] as const;

export interface LoadOptions {
  readonly cwd: string;
  readonly env: Env;
  readonly configPath?: string;
}

/** Reads the project file and ~/.rr/config.yaml, either of which may be absent. An error lists every fault of both. */
export async function loadProject({ cwd, env, configPath }: LoadOptions): Promise<Project> {
  const [path, unread] = configPath === undefined ? findProjectFiles(cwd, env) : [resolve(cwd, configPath)];
  const file = path === undefined ? undefined : await ConfigFile.read(path);
  if (unread) file?.warn(1, `this file is used, and the ${basename(unread)} beside it is not`);
  const root = file ? dirname(path) : findProjectRoot(cwd, env);
  return await readProject(file, await openGlobalFile(env), new Variables(root, env));
}

/** The project that these files describe. */
export async function readProject(
  file: ConfigFile | undefined,
  globalFile: ConfigFile | undefined,
  variables: Variables,
): Promise<Project> {
  const files = [globalFile, file].filter((one) => one !== undefined);
  const hostsUnknown = globalFile !== undefined && globalFile.faults.length > 0;
  const blank = await ConfigFile.parse("", "");
  const global = readGlobal(globalFile ?? blank, variables);
  const fields = ConfigValue.rootOf(file ?? blank).fields(PROJECT_KEYS);
  checkVersion(fields.version);
  const defaults = fields.defaults.fields(["setup", "env", "dir"]);
  const dirFor = (...aliases: string[]): string => {
    if (defaults.dir.written) return readDir(defaults.dir, aliases, variables);
    const fault = variables.unusable(DEFAULT_DIR) && dirFault(DEFAULT_DIR, aliases, variables);
    if (fault) defaults.dir.fault(fault);
    return variables.expand(DEFAULT_DIR);
  };
  const targetDir = file && !isRrFile(file.path) ? dirFor : undefined;
  if (targetDir && defaults.dir.written) targetDir();

  const definesHosts = fields.hosts.node.kind === "mapping";
  const own = definesHosts ? readHosts(fields.hosts, variables, targetDir) : [];
  // If the global file is not YAML, to call each of its hosts unknown would only bury that fault.
  const names = new HostNames([...global.hosts, ...own], hostsUnknown ? () => "" : targetDir);
  const defined = names.all;
  const listed = definesHosts ? [] : names.read(fields.hosts);
  const single = listed.length > 0 ? [] : names.read(fields.host);
  const localFallback = fields.local_fallback.bool();
  const named = [listed, single].find((hosts) => hosts.length > 0);
  const localOnly = !named && own.length === 0 && localFallback === true;
  const everyHost = (): ProjectHost[] =>
    own.length > 0
      ? withFirst(defined.filter((host) => own.includes(host)), [fields.default])
      : withFirst(defined, [fields.default, global.firstHost]);

  const project = {
    root: variables.root,
    file: file?.path,
    globalFile: globalFile?.path,
    hosts: named ?? (localOnly ? [] : everyHost()),
    tasks: readTasks(fields.tasks, names),
    allHosts: names.all,
    localOnly,
    localFallback: localFallback ?? global.localFallback,
    probeTimeoutMs: fields.probe_timeout.duration() || global.probeTimeoutMs,
    require: fields.require.list() ?? [],
    defaults: { setup: defaults.setup.commands(), env: defaults.env.env() },
    sync: readSync(fields.sync),
    lock: readLockSettings(fields.lock, file !== undefined),
    output: readOutput(fields.output),
    monitor: readMonitor(fields.monitor, (name) => names.find(name)?.name ?? name),
    logs: global.logs,
  };
  refuseFaults(files);
  return { ...project, warnings: warningsOf(files) };
}

/** Older files name the host to try first. Today's rr ignores that key, so a stale name in it is no fault. */
function withFirst(hosts: ProjectHost[], keys: readonly ConfigValue[]): ProjectHost[] {
  const key = keys.find(({ node }) => node.kind === "text");
  const name = key?.filled();
  if (name === undefined) return hosts;
  const first = new HostNames(hosts).find(name);
  if (!first) key!.warn(`is ignored: "${name}" is not a host`);
  return first ? [first, ...hosts.filter((host) => host !== first)] : hosts;
}
