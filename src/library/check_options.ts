import { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { CUSTOM_SCHEME } from "../targets/custom.ts";
import type { AstuOptions, ResolveOptions, RunOptions, SshOptions } from "./options.ts";

/** What a value must be, in words, if it is not. */
type Rule = (value: unknown) => string | false;
type Rules<T> = Readonly<Record<keyof T, Rule>>;

const isText = (value: unknown): boolean => typeof value === "string";
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isRecord = (value: unknown): value is object => typeof value === "object" && value !== null;

const text: Rule = (value) => (!isText(value) || value === "") && "a string that is not empty";
const texts: Rule = (value) => !isTexts(value) && "an array of strings";
const flag: Rule = (value) => typeof value !== "boolean" && "true or false";
const record: Rule = (value) => !isRecord(value) && "an object";
const whole = (least: number): Rule => (value) =>
  !(Number.isSafeInteger(value) && value as number >= least) && `a whole number, ${least} or more`;
const schemes: Rule = (value) =>
  !(isRecord(value) && Object.keys(value).every((key) => CUSTOM_SCHEME.test(key))) &&
  "keyed by schemes in small letters that start with x-, such as x-cmdb";

export const ASTU_RULES: Rules<AstuOptions> = {
  dataDir: text,
  inventory: text,
  ssh: record,
  resolvers: schemes,
  drivers: schemes,
  log: (value) => typeof value !== "function" && "a function",
};

export const SSH_RULES: Rules<SshOptions> = {
  configFile: text,
  options: texts,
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
  signal: (value) => !(value instanceof AbortSignal) && "an AbortSignal",
};

export const RUN_RULES: Rules<RunOptions> = {
  ...RESOLVE_RULES,
  // They are checked as they are resolved.
  targets: () => false,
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
  maxOutputBytes: whole(0),
  retries: whole(0),
  canary: whole(0),
  batch: whole(1),
  maxFailures: whole(0),
};

/** `deno run` checks no types, and a misspelled `exclude` that was ignored would widen a job. */
export function checkOptions<T extends object>(options: T, rules: Rules<T>): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, key)) {
      const guess = nearest(key, Object.keys(rules));
      throw new AstuError("USAGE", `there is no option "${key}"`, {
        suggestion: guess ? `Did you mean ${guess}?` : `The options are ${Object.keys(rules).join(", ")}.`,
      });
    }
    const wanted = value !== undefined && rules[key as keyof T](value);
    if (wanted) throw new AstuError("USAGE", `the option "${key}" must be ${wanted}`);
  }
}
