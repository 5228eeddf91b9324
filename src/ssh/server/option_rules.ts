import {
  callback,
  checkOptions,
  flag,
  isRecord,
  isText,
  type Rule,
  type Rules,
  text,
  texts,
  whole,
} from "../../base/check_options.ts";
import { AstuError } from "../../base/error.ts";
import type { ServerOptions } from "./options.ts";

const isFunction = (value: unknown): boolean => !callback(value);

/** A string, an array or a Map would be read as a table of something else, or as an empty one. */
function isPlain(value: unknown): value is object {
  if (Object.prototype.toString.call(value) !== "[object Object]") return false;
  const parent = Object.getPrototypeOf(value);
  return parent === null || Object.getPrototypeOf(parent) === null;
}

export const plain: Rule = (value) => !isPlain(value) && "a plain object";
export const anyText: Rule = (value) => !isText(value) && "a string";
export const orCallback = (rule: Rule): Rule => (value) => {
  const wanted = !isFunction(value) && rule(value);
  return wanted && `${wanted} or a function`;
};
export const tableOf = (what: string, holds: (value: unknown) => boolean): Rule => (value) =>
  !(isPlain(value) && Object.values(value).every(holds)) && `a plain object of ${what}`;
const forUsers = (rule: Rule): Rule => (value) => {
  const wanted = (isPlain(value) ? Object.values(value) : [value]).map(rule).find(Boolean);
  return wanted ? `${wanted} (or a table of those by user)` : false;
};
const limit: Rule = (value) => !(typeof value === "number" && value > 0) && "a number above 0, or Infinity";

/** Checks one argument of the function `owner`. */
export function checkArgument(owner: string, name: string, value: unknown, rule: Rule): void {
  const wanted = rule(value);
  if (wanted) throw new AstuError("USAGE", `the ${name} of ${owner} must be ${wanted}`);
}

/** Checks the options of the function `owner`, which may not even be an object. */
export function checkOptionsOf<T extends object>(owner: string, options: T, rules: Rules<T>): void {
  checkArgument(owner, "options", options, plain);
  checkOptions(options, rules);
}

/** Refuses an unknown name or a wrong type, at any depth. */
export function checkServerOptions(options: ServerOptions): void {
  checkOptionsOf("serveSsh", options, {
    enabled: flag,
    hostname: anyText,
    port: (value) => (whole(0)(value) || value as number > 65535) && "a whole number from 0 to 65535",
    listener: (value) => !(isRecord(value) && "accept" in value && "addr" in value) && "a Deno.Listener",
    hostKeyFolder: text,
    auth: (value) =>
      value !== "accept-all" && value !== "reject-all" && !isPlain(value) &&
      'a plain object, "accept-all" or "reject-all"',
    admission: plain,
    limits: plain,
    algorithms: plain,
    exec: callback,
    shell: callback,
    subsystems: tableOf("functions", isFunction),
    onEvent: callback,
  });
  const { auth, admission = {}, limits = {}, algorithms = {} } = options;
  checkOptions(typeof auth === "object" ? auth : {}, {
    authorizedKeys: forUsers(text),
    keys: orCallback(forUsers(texts)),
    passwords: orCallback(plain),
    keyboardInteractive: callback,
    methods: texts,
  });
  checkOptions(admission, {
    allow: texts,
    deny: texts,
    validators: (value) => !(Array.isArray(value) && value.every(isFunction)) && "an array of functions",
  });
  checkOptions(limits, {
    sessions: limit,
    sessionsPerConnection: limit,
    connectionsPerAddress: limit,
    pendingLogins: limit,
    failedAttempts: limit,
    negotiationTimeoutMs: limit,
    loginTimeoutMs: limit,
    idleTimeoutMs: limit,
    unusedTimeoutMs: limit,
  });
  checkOptions(algorithms, { kex: texts, hostKey: texts, cipher: texts, mac: texts });
}
