import { systemReason } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { HostSettings } from "../../ssh/config/load.ts";
import { Agent } from "../../ssh/keys/agent.ts";
import { readKeyFile } from "../../ssh/keys/key_file.ts";
import { fingerprint } from "../../ssh/keys/public_key.ts";
import { readText } from "../../ssh/read_text.ts";
import { hostOf } from "../../targets/format.ts";
import { isSshHost, type Resolved } from "../../targets/target.ts";
import type { Finding } from "../../views/doctor.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { readRequest } from "../flags/request.ts";
import { sshConfigFor } from "../../drivers/ssh/settings.ts";
import { failed } from "./machine_checks.ts";

/** A name that no `Host` line is meant for, which gets the settings of any host. */
const ANY_HOST = "any-host.invalid";
/** OpenSSH's default MaxAuthTries. */
const USUAL_TRIES = 6;

/** The config, keys and agent that apply to these hosts, or with none to any host. */
export async function checkSsh(
  targets: readonly Resolved[],
  args: Arguments,
  cli: Cli,
): Promise<Record<string, Finding[]>> {
  let all: HostSettings[];
  try {
    const config = sshConfigFor(readRequest(args).access.ssh, cli.env);
    const remote = targets.filter(isSshHost);
    all = remote.length > 0
      ? remote.map((target) => config.settings(hostOf(target), target))
      : [config.settings(ANY_HOST, {})];
  } catch (error) {
    return { config: [failed(error)] };
  }
  const each = <T>(
    pick: (settings: HostSettings) => T | readonly T[] | undefined,
  ): T[] => [...new Set(all.flatMap((settings) => pick(settings) ?? []))];

  const keys = [
    ...each((settings) => settings.identityFiles).flatMap((path) => [...checkKey(path, true)]),
    ...each((settings) => settings.defaultIdentityFiles).flatMap((path) => [...checkKey(path, false)]),
  ];
  const agent = await Promise.all(each((settings) => settings.agentSocket).map(checkAgent));
  if (keys.length === 0) {
    const message = "there is no key file";
    const inAgent = agent.some(({ status }) => status === "ok");
    keys.push(inAgent ? { status: "ok", message } : { status: "warn", message, fix: "astu setup -T HOST --ask-pass" });
  }
  const openssh = "Pass --transport openssh, which honours it.";
  const config: Finding[] = [
    { status: "ok", message: "ssh_config can be read" },
    ...each((settings) => settings.warnings).map((message): Finding => ({ status: "warn", message, fix: openssh })),
    ...each((settings) => settings.unsupported)
      .map((setting): Finding => ({ status: "warn", message: `astu cannot honour ${setting}`, fix: openssh })),
    ...each((settings) => settings.needsOpenssh).map((setting): Finding => ({
      status: "warn",
      message: `ssh_config sets ${setting}, so some hosts go through the system's ssh`,
      fix: "They need ssh on PATH, and cannot be reached under --allow-net.",
    })),
    checkKnownHosts(each((settings) => [...settings.userKnownHostsFiles, ...settings.globalKnownHostsFiles])),
  ];
  if (all.some(({ hostKeys }) => hostKeys === "off" || hostKeys === "lenient")) {
    config.push({ status: "warn", message: "host keys are not checked", fix: "Set StrictHostKeyChecking accept-new." });
  }
  return { config, keys, agent: agent.length > 0 ? agent : [{ status: "ok", message: "none is in use" }] };
}

function checkKnownHosts(files: readonly string[]): Finding {
  try {
    const lines = files.reduce(
      (sum, file) => sum + (readText(file, "known_hosts")?.match(/^\s*[^\s#]/gm)?.length ?? 0),
      0,
    );
    return lines > 0
      ? { status: "ok", message: `known_hosts has ${plural(lines, "line")}` }
      : { status: "warn", message: "known_hosts lists no host", fix: "astu trust -T HOST" };
  } catch (error) {
    return failed(error);
  }
}

function* checkKey(path: string, named: boolean): Iterable<Finding> {
  const file = readKeyFile(path);
  if (file.kind === "missing") {
    if (named) {
      yield { status: "warn", message: `${path} does not exist`, fix: "Correct the IdentityFile that names it." };
    }
    return;
  }
  if (file.kind === "unreadable") return yield failed(file.error);
  if (file.kind === "invalid") {
    return yield {
      status: "fail",
      message: `${path} ${file.problem}`,
      fix: "Restore it, or make another: ssh-keygen -t ed25519",
    };
  }
  const publicKey = file.kind === "usable" ? file.identity.publicKey : file.publicKey;
  const about = [publicKey && `${publicKey.type} ${fingerprint(publicKey)}`, "problem" in file && file.problem];
  yield { status: "ok", message: `${path}: ${about.filter(Boolean).join(", ")}` };
  if (!path.endsWith(".pub") && Deno.statSync(path).mode! & 0o077) {
    yield { status: "warn", message: `other users can read ${path}`, fix: `chmod 600 ${shellQuote(path)}` };
  }
}

async function checkAgent(socket: string): Promise<Finding> {
  using agent = new Agent(socket);
  try {
    const { length } = await agent.identities();
    const message = `the agent at ${socket} holds ${plural(length, "key")}`;
    if (length === 0) return { status: "warn", message, fix: "ssh-add" };
    if (length < USUAL_TRIES) return { status: "ok", message };
    return {
      status: "warn",
      message: `${message}, and a host allows few tries`,
      fix: "Name the right one with IdentityFile.",
    };
  } catch (error) {
    const message = `the agent at ${socket} cannot be used: ${systemReason(error)}`;
    return { status: "warn", message, fix: `Start one with eval "$(ssh-agent)", or unset SSH_AUTH_SOCK.` };
  }
}
