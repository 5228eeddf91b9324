import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join, resolve } from "node:path";
import { searchPath } from "../../scripts/lab/programs.ts";
import { type Argv, command, outputOf, signalGroup } from "../../scripts/process.ts";
import { builtAstu, TEST_EXECUTABLE } from "./built.ts";

export interface RunOptions {
  /** Absent means /dev/null. */
  stdin?: string | Uint8Array;
  /** Laid over the sandbox's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** Relative to the sandbox's folder. */
  cwd?: string;
  /** When to kill a command that hangs, and fail the test. */
  timeoutMs?: number;
}

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
  /** Stdout, undecoded. */
  bytes: Uint8Array;
}

/** What `-o json` prints. */
export interface JsonDocument<Data> {
  success: boolean;
  data: Data;
  error?: { code: string; message: string; suggestion: string; details: Record<string, unknown> };
}

/** A row of `astu output -o json`. */
export interface StoredTask {
  task_id: string | number;
  target: string;
  name: string | null;
  param: string | null;
  status: string;
  sent: boolean;
  stdout: string | null;
  stderr: string | null;
  stdout_base64?: string;
  stderr_base64?: string;
  exitcode: number | null;
  error: string | null;
  error_code: string | null;
  truncated: unknown;
}

/** A sandbox has another HOME, where Deno would look in vain for the packages that it has cached. */
export const DENO_DIR: string = JSON.parse(await outputOf([Deno.execPath(), "info", "--json"])).denoDir;

/** A folder, a home and an environment that belong to one test. Disposal kills what is still running in it. */
export class Sandbox implements AsyncDisposable {
  /** Where commands run. It starts empty. */
  readonly dir: string;
  readonly home: string;
  /** astu makes it on first use. */
  readonly dataDir: string;
  readonly env: Record<string, string>;
  /** Holds the three folders above. */
  readonly root: string;
  /** What ends with the sandbox, last in first out. */
  readonly resources = new AsyncDisposableStack();
  #astu?: Argv;

  constructor(astu?: Argv) {
    this.root = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "astu-" }));
    this.resources.defer(() => Deno.remove(this.root, { recursive: true }));
    // sshd reads authorized_keys as the user who is logging in.
    Deno.chmodSync(this.root, 0o755);
    this.dir = join(this.root, "work");
    this.home = join(this.root, "home");
    this.dataDir = join(this.root, "data");
    Deno.mkdirSync(this.dir);
    Deno.mkdirSync(this.home);
    this.#astu = astu;
    const registry = Deno.env.get("NPM_CONFIG_REGISTRY");
    this.env = {
      HOME: this.home,
      USER: userInfo().username,
      ASTU_DATA_DIR: this.dataDir,
      PATH: searchPath(),
      LANG: "C.UTF-8",
      DENO_DIR,
      DENO_NO_UPDATE_CHECK: "1",
      ...(registry ? { NPM_CONFIG_REGISTRY: registry } : {}),
      // The packed form has been unpacked there already.
      ...(!astu && TEST_EXECUTABLE ? { XDG_CACHE_HOME: join(dirname(TEST_EXECUTABLE), "cache") } : {}),
    };
  }

  /** The words that run astu: the test run's executable, unless the sandbox was given others. */
  get command(): string[] {
    return [...this.#astu ?? [builtAstu()]];
  }

  set command(words: Argv) {
    this.#astu = words;
  }

  /** Runs astu to its end, with no stdin and no controlling terminal. */
  astu(...args: string[]): Promise<Outcome> {
    return this.astuWith({}, ...args);
  }

  astuWith(options: RunOptions, ...args: string[]): Promise<Outcome> {
    return this.exec([...this.command, ...args], options);
  }

  /** Runs astu with `-o json`, and parses what it prints, on failure too. */
  async json<Data = Record<string, unknown>>(...args: string[]): Promise<JsonDocument<Data>> {
    const { code, stdout, stderr } = await this.astu("-o", "json", ...args);
    try {
      return JSON.parse(stdout);
    } catch (cause) {
      throw new Error(`astu ${args.join(" ")} exited with ${code} and no JSON:\n${stdout}${stderr}`, { cause });
    }
  }

  /** The stored tasks of the latest job, or of what these flags of `astu output` pick. */
  async tasks(...flags: string[]): Promise<StoredTask[]> {
    const { data, error } = await this.json<{ tasks: StoredTask[] }>("output", ...flags);
    if (error) throw new Error(`astu output failed: ${error.message}`);
    return data.tasks;
  }

  /** Starts astu as the leader of its own process group, with all three streams piped. */
  spawn(...args: string[]): Deno.ChildProcess {
    return this.start([...this.command, ...args], {}, "piped");
  }

  /** Runs any program in the way that `astuWith` runs astu. */
  async exec(argv: Argv, options: RunOptions = {}): Promise<Outcome> {
    const { stdin, timeoutMs = 120_000 } = options;
    const child = this.start(argv, options, stdin === undefined ? "null" : "piped");
    let hung = false;
    const timer = setTimeout(() => {
      hung = true;
      signalGroup(child.pid, "SIGKILL");
    }, timeoutMs);
    const [output] = await Promise.all([child.output(), stdin === undefined ? undefined : feed(child, stdin)]);
    clearTimeout(timer);
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    const [stdout, stderr] = [decoder.decode(output.stdout), decoder.decode(output.stderr)];
    if (hung) throw new Error(`${argv.join(" ")} was killed after ${timeoutMs} ms:\n${stdout}${stderr}`);
    return { code: output.code, stdout, stderr, bytes: output.stdout };
  }

  /** Starts any program in the way that `spawn` starts astu. */
  start(argv: Argv, options: Pick<RunOptions, "env" | "cwd"> = {}, stdin: "piped" | "null" = "null") {
    const env = Object.entries({ ...this.env, ...options.env })
      .filter((entry): entry is [string, string] => entry[1] !== undefined);
    const child = command(argv, {
      cwd: resolve(this.dir, options.cwd ?? "."),
      clearEnv: true,
      env: Object.fromEntries(env),
      detached: true,
      stdin,
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    let running = true;
    const ended = child.status.then(() => void (running = false));
    this.resources.defer(() => {
      if (running) signalGroup(child.pid, "SIGKILL");
      return ended;
    });
    return child;
  }

  /** Writes a file, and the folders above it, relative to `dir`. Gives its full path. */
  write(name: string, content: string | Uint8Array): string {
    const path = resolve(this.dir, name);
    Deno.mkdirSync(dirname(path), { recursive: true });
    // Whatever the umask, as an ssh_config that its group can write is refused.
    const options = existsSync(path) ? {} : { mode: 0o644 };
    Deno.writeFileSync(path, typeof content === "string" ? new TextEncoder().encode(content) : content, options);
    return path;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.resources.disposeAsync();
  }
}

async function feed(child: Deno.ChildProcess, input: string | Uint8Array): Promise<void> {
  const bytes = typeof input === "string" ? new TextEncoder().encode(input) : input;
  try {
    await ReadableStream.from([bytes]).pipeTo(child.stdin);
  } catch (error) {
    // A command is free to end without reading its input.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

/** Use it as `await using box = await sandbox()`. `command` replaces the words that run astu. */
export function sandbox(options: { command?: Argv } = {}): Promise<Sandbox> {
  return Promise.resolve(new Sandbox(options.command));
}
