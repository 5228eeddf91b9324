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
import { isOwner } from "../actions/transfer/owner.ts";
import { CUSTOM_SCHEME } from "../kinds/plugin/kind.ts";
import type {
  AgainOptions,
  AstuOptions,
  GateOptions,
  JobOptions,
  PaceOptions,
  PublicPushOptions,
  PublicResumeOptions,
  PublicRollbackOptions,
  ResolveOptions,
  RunOptions,
  SshOptions,
} from "./options.ts";

const schemes: Rule = (value) =>
  !(isRecord(value) && Object.keys(value).every((key) => CUSTOM_SCHEME.test(key))) &&
  "keyed by schemes in small letters that start with x-, such as x-cmdb";

const words: Rule = (value) => !isText(value) && texts(value);

const amount = (least: 0 | 1): Rule => (value) => {
  const percent = typeof value === "string" && /^\d+(\.\d+)?%$/.test(value) ? parseFloat(value) : NaN;
  const wanted = !(percent <= 100 && (percent > 0 || least === 0)) && whole(least)(value);
  return wanted && `${wanted}, or a percentage such as "25%"`;
};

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
  exclude: words,
  where: (value) =>
    !(isRecord(value) && !Array.isArray(value) && Object.values(value).every((is) => !words(is?.not ?? is))) &&
    'an object such as { role: "db", rack: ["a", "b"], zone: { not: "eu" } }',
  user: text,
  port: whole(1),
  maxTasks: whole(1),
  signal: abortSignal,
};

const PACE_RULES: Rules<PaceOptions> = {
  concurrency: whole(1),
  timeoutMs: whole(0),
  killAfterMs: whole(0),
  maxOutputBytes: whole(0),
  retries: whole(0),
  canary: whole(0),
  batch: amount(1),
  maxFailures: amount(0),
  batchBy: text,
  batchDelayMs: whole(0),
  pause: callback,
};

const GATE_RULES: Rules<GateOptions> = { check: text, checkTimeoutMs: whole(0), beforeLocal: text, afterLocal: text };

const JOB_RULES: Rules<JobOptions> = {
  ...RESOLVE_RULES,
  ...PACE_RULES,
  ...GATE_RULES,
  // They are checked as they are resolved.
  targets: () => false,
  name: text,
  confirm: whole(0),
  params: texts,
  literal: flag,
  sudo: flag,
};

export const RUN_RULES: Rules<RunOptions> = {
  ...JOB_RULES,
  stdin: (value) =>
    !(isText(value) || value instanceof Uint8Array || value instanceof ReadableStream) && "a string, bytes or a stream",
  env: (value) =>
    !(isRecord(value) && Object.entries(value).every(([name, is]) => /^[a-z_]\w*$/i.test(name) && isText(is))) &&
    "an object of strings, keyed by names that a shell can hold",
  cwd: text,
  okExit: (value) =>
    !(Array.isArray(value) && value.length > 0 && value.every(Number.isInteger)) && "a list of exit codes",
};

export const PUSH_RULES: Rules<PublicPushOptions> = {
  ...JOB_RULES,
  mode: (value) =>
    value !== "source" && (whole(0)(value) || value as number > 0o7777) && 'a mode such as 0o640, or "source"',
  owner: (value) => !(typeof value === "string" && isOwner(value)) && "USER, USER:GROUP or :GROUP",
  template: flag,
  diff: flag,
  validate: text,
  then: text,
  rollbackOnFailure: flag,
};

const AGAIN_RULES: Rules<AgainOptions> = {
  ...PACE_RULES,
  // An empty list must never come to mean every target.
  targets: (value) =>
    (words(value) || (value as string).length === 0) && "a target, or a list of them that is not empty",
  exclude: words,
  confirm: whole(0),
  signal: abortSignal,
};

export const ROLLBACK_RULES: Rules<PublicRollbackOptions> = { ...AGAIN_RULES, ...GATE_RULES, name: text };

export const RESUME_RULES: Rules<PublicResumeOptions> = {
  ...AGAIN_RULES,
  includeUnreached: flag,
  includeFailed: flag,
  includeLost: flag,
};
