import { runAction } from "../actions/run.ts";
import { AstuError } from "../base/error.ts";
import { localUser } from "../base/local_user.ts";
import { plural } from "../base/plural.ts";
import { TOKENS } from "../base/tokens.ts";
import { uuidV7 } from "../base/uuid.ts";
import { driverFor } from "../drivers/by_kind.ts";
import { startsProcesses } from "../drivers/ssh_settings.ts";
import { chooseConcurrency } from "../engine/concurrency.ts";
import type { Listener } from "../engine/events.ts";
import { logEvents } from "../engine/log_events.ts";
import { inspectMachine } from "../engine/machine.ts";
import { jobTarget, makePlan, type Plan } from "../engine/plan.ts";
import { runToEnd } from "../engine/run_to_end.ts";
import { DEFAULT_MAX_OUTPUT, DEFAULT_TIMEOUT } from "../engine/settings.ts";
import { Spool } from "../engine/spool.ts";
import { createJob } from "../store/create_job.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import type { RunOptions } from "./options.ts";
import type { StoredSettings } from "./stored_settings.ts";
import type { ResolvedSet, Workspace } from "./workspace.ts";

export interface Controls {
  readonly listeners: readonly Listener[];
  readonly drain: AbortSignal;
  readonly kill: AbortSignal;
}

export interface StartedJob {
  readonly id: string;
  /** Rejects only where astu itself failed. */
  readonly finished: Promise<unknown>;
}

/** Plans, stores and starts a job as `astu run` does, so that `astu resume` can take it up. */
export async function startJob(
  workspace: Workspace,
  command: string,
  set: ResolvedSet,
  options: RunOptions,
  { listeners, drain, kill }: Controls,
): Promise<StartedJob> {
  const plan = planRun(workspace, command, set, options);
  const { action, settings } = plan;
  const { stdin } = options;
  const store = workspace.store();
  const id = uuidV7();
  const spoolPath = store.folder.spool(id);
  const driverSettings = workspace.driverSettings(set.sshConfig);
  const cwd = set.targets.some(({ kind }) => kind === "local") ? Deno.cwd() : undefined;
  const spooled = stdin !== undefined;
  const stored: StoredSettings = {
    action: action.options,
    job: settings,
    ssh: workspace.ssh,
    secrets: {},
    cwd,
    spooled,
  };

  await using held = new AsyncDisposableStack();
  const driver = held.use(await driverFor(set.targets, { ...driverSettings, cwd }));
  kill.throwIfAborted();
  const writer = held.use(
    createJob(store, { ...plan, id, action: action.name, command, fields: action.fields, settings: stored }),
  );
  const spool = held.use(spooled ? Spool.record(spoolPath, streamOf(stdin)) : undefined);
  const all = [logEvents(workspace.log.module("engine")), ...listeners];
  const run = async (resources: AsyncDisposable): Promise<void> => {
    await using _resources = resources;
    await runToEnd(
      plan,
      writer,
      { driver, secrets: driverSettings.secrets, listeners: all, spool, drain, kill },
      spoolPath,
    ).catch((error) => {
      // Its tasks tell of a stdin that failed. A rejection would suggest that nothing ran, and invite a second run.
      if (error !== spool?.failed.reason) throw error;
    });
  };
  return { id, finished: run(held.move()) };
}

function planRun(
  { env, ssh }: Workspace,
  command: string,
  { targets, sshConfig }: ResolvedSet,
  options: RunOptions,
): Plan {
  const { confirm, params, literal = false, cwd, batch, maxFailures, maxTasks = DEFAULT_MAX_TARGETS } = options;
  if (typeof command !== "string" || command.trim() === "") throw new AstuError("USAGE", "the command is empty");
  if (confirm !== undefined && confirm !== targets.length) {
    throw new AstuError(
      "CONFIRM_REQUIRED",
      `confirm is ${confirm}, and there are ${plural(targets.length, "target")}`,
      {
        suggestion: "See what resolve() gives for the same targets.",
        details: { target_count: targets.length },
      },
    );
  }
  const sudo = options.sudo ? {} : undefined;
  const action = runAction({ command, literal, cwd, sudo, env: Object.entries(options.env ?? {}) });
  if (action.stdin === "param" ? !params?.length : params) {
    throw new AstuError("USAGE", "{param} and a list of params that is not empty go together", {
      suggestion: "Give both, or neither.",
    });
  }
  if (targets.length * (params?.length ?? 1) > maxTasks) {
    throw new AstuError("LIMIT_EXCEEDED", `the job has more than ${maxTasks} tasks`, { suggestion: "Raise maxTasks." });
  }
  const spawns = startsProcesses(ssh, sshConfig, targets);
  const settings = {
    concurrency: chooseConcurrency(options.concurrency, targets, inspectMachine(), spawns).concurrency,
    timeout: options.timeoutMs ?? DEFAULT_TIMEOUT,
    killAfter: options.killAfterMs,
    maxOutput: options.maxOutputBytes ?? DEFAULT_MAX_OUTPUT,
    dedupe: TOKENS,
    retries: options.retries ?? 0,
    rollout: {
      canary: options.canary,
      batch: batch === undefined ? undefined : { count: batch },
      maxFailures: maxFailures === undefined ? undefined : { count: maxFailures },
      widening: options.concurrency === undefined,
    },
  };
  const [route, user] = [sshConfig.route.bind(sshConfig), localUser(env)];
  return makePlan(action, settings, targets.map((target) => jobTarget(target, route, user)), params);
}

function streamOf(stdin: NonNullable<RunOptions["stdin"]>): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  const bytesOf = (data: string | Uint8Array): Uint8Array => typeof data === "string" ? encoder.encode(data) : data;
  if (!(stdin instanceof ReadableStream)) return ReadableStream.from([bytesOf(stdin)]);
  return stdin.pipeThrough(new TransformStream({ transform: (data, out) => out.enqueue(bytesOf(data)) }));
}
