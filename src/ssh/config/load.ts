import { fromHome } from "../../base/absolute_path.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { ConfigParser } from "./syntax/parser.ts";
import { SshConfig, type SshConfigOptions } from "./ssh_config.ts";
import { isNone } from "./values.ts";
import type { ConfigItem } from "./syntax/host_include.ts";

export type { HostKeyPolicy } from "./host_settings.ts";
export type { JumpSpec } from "./jump.ts";
export type { HostRoute, HostSettings, SshConfig, SshConfigOptions } from "./ssh_config.ts";

const SYSTEM_FOLDER = "/etc/ssh";

/** Reads ssh_config. `astu lookup` calls it, so nothing under this folder imports ssh2 or a `node:` module. */
export function loadSshConfig(options: SshConfigOptions): SshConfig {
  // The shell leaves the tilde of `--identity=~/key` alone.
  const identityFiles = options.identityFiles?.map((path) => fromHome(path, options.home));
  identityFiles?.forEach(requireKeyFile);
  const knownHostsFile = options.knownHostsFile && fromHome(options.knownHostsFile, options.home);
  if (knownHostsFile) refuseFolder(knownHostsFile);

  const parser = new ConfigParser(options);
  const flagged = [
    ...options.jump === undefined ? [] : parser.parseFlag("-J", `ProxyJump ${options.jump}`),
    ...(options.options ?? []).flatMap((text) => parser.parseFlag("--ssh-option", text)),
  ];
  const userFolder = options.sshFolder ?? `${options.home}/.ssh`;
  const items = options.file === undefined
    ? [
      ...parser.parseGuarded(`${userFolder}/config`, userFolder) ?? [],
      ...parser.parse(`${SYSTEM_FOLDER}/ssh_config`, SYSTEM_FOLDER) ?? [],
    ]
    : readNamed(parser, fromHome(options.file, options.home), userFolder);
  return new SshConfig({ flagged, items, hasHostTokens: parser.sawHostTokens }, {
    ...options,
    identityFiles,
    knownHostsFile,
  });
}

function readNamed(parser: ConfigParser, file: string, includeFolder: string): ConfigItem[] {
  const items = isNone(file) ? [] : parser.parse(file, includeFolder);
  if (items) return items;
  throw new AstuError("CONFIG_NOT_FOUND", `cannot read ${file}: no such file`, {
    suggestion: "Check the path after -F, or pass -F none to read no ssh_config.",
    details: { file },
  });
}

function refuseFolder(file: string): void {
  try {
    if (!Deno.statSync(file).isDirectory) return;
  } catch {
    // A missing file is one that knows no host yet.
    return;
  }
  throw new AstuError("CONFIG_INVALID", `${file} is a folder`, { suggestion: "Give --known-hosts a file." });
}

function requireKeyFile(file: string): void {
  try {
    Deno.statSync(file);
  } catch (cause) {
    const denied = cause instanceof Deno.errors.NotCapable;
    const reason = denied ? "Deno's permissions do not allow it" : systemReason(cause);
    throw new AstuError(denied ? "PERMISSION_DENIED" : "CONFIG_NOT_FOUND", `cannot read the key ${file}: ${reason}`, {
      suggestion: denied ? `Add --allow-read=${file}.` : "Check the path after -i.",
      details: { file },
      cause,
    });
  }
}
