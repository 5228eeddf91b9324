import {
  abortSignal,
  callback,
  flag,
  isRecord,
  isText,
  record,
  type Rule,
  type Rules,
  text,
  texts,
  whole,
} from "../base/check_options.ts";
import { CUSTOM_SCHEME } from "../kinds/plugin/kind.ts";
import type { AstuOptions, ResolveOptions, RunOptions, SshOptions } from "./options.ts";

const schemes: Rule = (value) =>
  !(isRecord(value) && Object.keys(value).every((key) => CUSTOM_SCHEME.test(key))) &&
  "keyed by schemes in small letters that start with x-, such as x-cmdb";

export const ASTU_RULES: Rules<AstuOptions> = {
  dataDir: text,
  inventory: text,
  ssh: record,
  resolvers: schemes,
  drivers: schemes,
  log: callback,
};

export const SSH_RULES: Rules<SshOptions> = {
  configFile: text,
  sshOptions: texts,
  jump: text,
  identityFiles: texts,
  knownHostsFile: text,
  hostKeys: (value) => !["strict", "accept-new", "off"].includes(value as string) && "strict, accept-new or off",
  connectTimeoutMs: whole(0),
  password: text,
  passphrase: text,
};

export const RESOLVE_RULES: Rules<ResolveOptions> = {
  exclude: (value) => !isText(value) && texts(value),
  user: text,
  port: whole(1),
  maxTasks: whole(1),
  signal: abortSignal,
};

export const RUN_RULES: Rules<RunOptions> = {
  ...RESOLVE_RULES,
  // They are checked as they are resolved.
  targets: () => false,
  name: text,
  confirm: whole(0),
  stdin: (value) =>
    !(isText(value) || value instanceof Uint8Array || value instanceof ReadableStream) && "a string, bytes or a stream",
  params: texts,
  literal: flag,
  env: (value) =>
    !(isRecord(value) && Object.entries(value).every(([name, is]) => /^[a-z_]\w*$/i.test(name) && isText(is))) &&
    "an object of strings, keyed by names that a shell can hold",
  cwd: text,
  sudo: flag,
  concurrency: whole(1),
  timeoutMs: whole(0),
  killAfterMs: whole(0),
  maxOutputBytes: whole(0),
  retries: whole(0),
  okExit: (value) =>
    !(Array.isArray(value) && value.length > 0 && value.every(Number.isInteger)) && "a list of exit codes",
  canary: whole(0),
  batch: whole(1),
  maxFailures: whole(0),
};
