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
} from "../../base/check_options.ts";
import type { ConnectOptions, PreferredAlgorithms } from "./options.ts";
import type { ExecOptions, SessionOptions, ShellOptions, SpawnOptions, TerminalOptions } from "./sessions.ts";

/** Its value is checked where it is used, with a message of its own. */
const later: Rule = () => false;
const isBytes = (value: unknown): boolean => isText(value) || value instanceof Uint8Array;

export const CONNECT_RULES: Rules<ConnectOptions> = {
  user: text,
  port: later,
  sshFolder: text,
  configFile: text,
  sshOptions: texts,
  jump: text,
  socket: record,
  identityFiles: texts,
  keys: (value) => !(Array.isArray(value) && value.every(isBytes)) && "an array of strings or bytes",
  passphrase: text,
  password: text,
  prompt: callback,
  hostKeys: later,
  knownHostsFile: text,
  verifyHostKey: callback,
  connectTimeoutMs: later,
  negotiationTimeoutMs: later,
  idleTimeoutMs: later,
  algorithms: record,
  rekey: record,
  onBanner: callback,
  verbosity: (value) => ![0, 1, 2, 3].includes(value as number) && "0, 1, 2 or 3",
  quiet: flag,
  onLog: callback,
  signal: abortSignal,
};
export const ALGORITHM_RULES: Rules<PreferredAlgorithms> = { kex: texts, hostKey: texts, cipher: texts, mac: texts };
export const REKEY_RULES: Rules<NonNullable<ConnectOptions["rekey"]>> = { bytes: later, intervalMs: later };

export const SESSION_RULES: Rules<SessionOptions> = { env: record, signal: abortSignal, asIs: flag };
export const TERMINAL_RULES: Rules<TerminalOptions> = { term: text, columns: later, rows: later };
export const SPAWN_RULES: Rules<SpawnOptions> = { ...SESSION_RULES, terminal: record };
export const SHELL_RULES: Rules<ShellOptions> = { ...SESSION_RULES, ...TERMINAL_RULES };
export const EXEC_RULES: Rules<ExecOptions> = {
  ...SESSION_RULES,
  stdin: (value) =>
    !(isBytes(value) || (isRecord(value) && Symbol.asyncIterator in value)) && "a string, bytes or a stream",
  maxOutputBytes: (value) => value !== Infinity && whole(1)(value),
};
