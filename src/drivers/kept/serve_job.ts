import { toFailure } from "../../base/error.ts";
import { Log } from "../../base/log.ts";
import { relayedSecrets, type Secrets } from "../../base/secrets.ts";
import { wayTo } from "../../ssh/client/connect/jump_chain.ts";
import type { Held } from "../../ssh/client/held/held.ts";
import type { HostSettings, SshConfig } from "../../ssh/config/ssh_config.ts";
import { identityOf } from "../../targets/format.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import type { Phases, Session, Sink } from "../driver.ts";
import { destinationOf } from "../ssh/destination.ts";
import { SshDriver } from "../ssh/driver.ts";
import { isLastingPath, sshConfigFor } from "../ssh/settings.ts";
import { Link } from "./link.ts";
import type { HolderCalls, JobCalls, KeptCommand, KeptJob, PlainExit } from "./protocol.ts";

/** Output that may be on its way before a command waits for astu to catch up. */
const UNANSWERED_BYTES = 256 << 10;

export interface HolderParts extends Pick<HolderCalls, "list" | "drop"> {
  readonly sandboxed: boolean;
  /** What a job shares with the others, until it is disposed. */
  hold(job: KeptJob, secrets: Secrets): Held & Disposable;
}

/**
 * The holder's side of one astu. If that goes away, its connections in use are closed, just as they would be without a
 * holder: nothing more is sent, and what was sent runs on. Nothing of its secrets is left.
 */
export async function serveJob(socket: Deno.Conn, holder: HolderParts): Promise<void> {
  const sessions = new Map<number, { readonly stop: AbortController; session?: Session }>();
  const commands = new Map<
    number,
    { readonly stop: AbortController; readonly hurry: AbortController; isOutOfTime: boolean }
  >();
  const resources = new AsyncDisposableStack();
  let job: { readonly config: SshConfig; readonly driver: SshDriver };

  const close = (id: number): void => {
    sessions.get(id)?.stop.abort();
    void sessions.get(id)?.session?.[Symbol.asyncDispose]();
    sessions.delete(id);
  };
  const end = (): Promise<void> => (sessions.keys().forEach(close), resources.disposeAsync());

  const exec = async ({ session, id, command, pty, asIs, hasStdin, ending }: KeptCommand): Promise<PlainExit> => {
    const state = { stop: new AbortController(), hurry: new AbortController(), isOutOfTime: false };
    let unanswered = 0;
    const sink = (stream: "stdout" | "stderr"): Sink => (bytes) => {
      if ((unanswered += bytes.length) < UNANSWERED_BYTES) return link.tell("output", { id, stream }, bytes);
      unanswered = 0;
      return link.call("output", { id, stream }, bytes).catch(() => {});
    };
    async function* stdin(): AsyncIterable<Uint8Array> {
      for (let bytes; (bytes = await link.call("stdin", id));) yield bytes;
    }
    commands.set(id, state);
    const exit = await sessions.get(session)!.session!.exec(command, {
      stdin: hasStdin ? stdin() : undefined,
      stdout: sink("stdout"),
      stderr: sink("stderr"),
      pty,
      asIs,
      ending: ending && {
        grace: { milliseconds: ending.graceMs, cutShort: state.hurry.signal },
        quietMs: ending.quietMs,
        isOutOfTime: () => state.isOutOfTime,
        handOver: ending.handsOver ? () => link.call("handOver", id) : undefined,
      },
      willSend: () => link.call("willSend", id),
    }, state.stop.signal).finally(() => commands.delete(id));
    if (exit.kind === "lost") return { ...exit, error: toFailure(exit.error) };
    return exit.kind === "exited" && exit.laterError ? { ...exit, laterError: toFailure(exit.laterError) } : exit;
  };

  const calls: HolderCalls = {
    list: holder.list,
    drop: holder.drop,
    begin(given) {
      const secrets = relayedSecrets((name, args) => link.call("secret", { name, args }));
      const config = sshConfigFor(given.ssh, given.env);
      const log = new Log((line) => link.tell("log", line), new Map(given.logFilter));
      const held = resources.use(holder.hold(given, secrets));
      job = {
        config,
        driver: resources.use(new SshDriver(config, log, { secrets, sandboxed: holder.sandboxed, held })),
      };
      return Promise.resolve(job.driver.check());
    },
    async open({ id, target, identity }) {
      const entry: { stop: AbortController; session?: Session } = { stop: new AbortController() };
      sessions.set(id, entry);
      if (!await canKeep(job.config, target, identity)) return (close(id), false);
      const phases: Phases = {
        enter: (phase) => link.tell("phase", { id, phase }),
        queue(turn) {
          link.tell("queued", { id, isWaiting: true });
          return turn.finally(() => link.tell("queued", { id, isWaiting: false }));
        },
      };
      entry.session = await job.driver.open(target, phases, entry.stop.signal);
      if (entry.stop.signal.aborted) await entry.session[Symbol.asyncDispose]();
      return true;
    },
    exec,
    abort({ id, isOutOfTime }) {
      const state = commands.get(id);
      if (state) Object.assign(state, { isOutOfTime }).stop.abort();
    },
    hurry: (id) => commands.get(id)?.hurry.abort(),
    close,
    end,
  };
  const link: Link<JobCalls> = new Link(socket, calls);
  await link.ended;
  await end();
}

/** A program or a relative path would get the holder's environment and folder, and so might lead elsewhere. */
async function canKeep(config: SshConfig, target: IpTarget | SshTarget, identity: string): Promise<boolean> {
  const way = await wayTo(config, destinationOf(target)).catch(() => undefined);
  if (!way || identityOf(target, config.route.bind(config)) !== identity) return false;
  for (
    let settings: HostSettings | undefined = way.settings, hop = way.hop;
    settings;
    settings = hop?.settings, hop = hop?.via
  ) {
    const { proxyCommand, knownHostsCommand, needsOpenssh, identityFiles, certificateFiles, revokedHostKeys } =
      settings;
    const files = [
      identityFiles,
      certificateFiles,
      revokedHostKeys,
      settings.userKnownHostsFiles,
      settings.globalKnownHostsFiles,
    ].flat();
    if ((proxyCommand ?? knownHostsCommand ?? needsOpenssh) !== undefined || !files.every(isLastingPath)) return false;
  }
  return true;
}
