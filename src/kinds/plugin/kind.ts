import { AstuError, toAstuError } from "../../base/error.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import type { Place } from "../../targets/host_index.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodeName, percentDecode } from "../../targets/percent.ts";
import { oneOrRange } from "../../targets/term.ts";
import type { Found, MemberKind, TargetKind } from "../kind.ts";
import type { Plugin } from "./plugin.ts";

/** A name under a scheme that a program has added. */
export interface CustomQuery {
  readonly kind: "customQuery";
  readonly scheme: string;
  readonly name: string;
}

/** What a program's own driver reaches. */
export interface CustomTarget {
  readonly kind: "custom";
  readonly scheme: string;
  readonly name: string;
}

/** The schemes that a plug-in may add. astu will never have one of these itself. */
export const CUSTOM_SCHEME = /^x-[a-z\d][a-z\d-]*$/;

const PLUGIN_ADVICE = "Load the module that adds it with --plugin. A program has the resolvers and drivers options.";

export const customQuery: TargetKind<CustomQuery> = {
  scheme: "x-*",
  // Without the slashes, `x-box:101` would be a host and its port.
  parse(rest, _defaults, scheme) {
    if (!/^\/\/./s.test(rest)) {
      throw invalidTarget(`${scheme}:${rest}`, "is a malformed URI", `Write ${scheme}://NAME.`);
    }
    return oneOrRange(rest.slice(2), (name) => ({ kind: "customQuery", scheme, name: percentDecode(name) }));
  },
  format,
  folds: /^(x-[a-z\d-]+:\/\/)(.+)$/,
  pick: place,
  expand(target, context, entry) {
    const plugin = context.plugins?.get(target.scheme);
    if (!plugin) throw invalidTarget(format(target), "has no resolver or driver", PLUGIN_ADVICE);
    return plugin.open ? [{ ...entry, item: { ...target, kind: "custom" } }] : wordsOf(plugin, target, context);
  },
};

export const custom: MemberKind<CustomTarget> = {
  scheme: "x-*",
  format,
  host: ({ name }) => name,
  place,
  restore({ uri }) {
    const [scheme, name] = uri.split("://");
    return { kind: "custom", scheme, name: percentDecode(name) };
  },
  read: (fields) => ({
    kind: "custom",
    scheme: fields.text("scheme", CUSTOM_SCHEME),
    name: fields.text("name", /^\P{Cc}+$/u),
  }),
  async check(targets, settings) {
    const plugins = await settings.plugins();
    const orphan = targets.find(({ scheme }) => !plugins.get(scheme)?.open);
    if (!orphan) return;
    throw new AstuError("TARGET_INVALID", `there is no driver for ${orphan.scheme}:// here`, {
      suggestion: PLUGIN_ADVICE,
    });
  },
  open: async ({ scheme, name }, { settings, signal }) =>
    await (await import("./session.ts")).openSession((await settings.plugins()).get(scheme)!, name, signal),
};

function format({ scheme, name }: CustomQuery | CustomTarget): string {
  return `${scheme}://${encodeName(name)}`;
}

function place(target: CustomQuery | CustomTarget): Place {
  return { hosts: [`custom ${format(target)}`], answersTo: target.name.toLowerCase() };
}

async function* wordsOf(plugin: Plugin, target: CustomQuery, { signal, warn }: ResolveContext): AsyncIterable<Found> {
  try {
    const words = await plugin.expand!({ name: target.name }, { signal, warn });
    if (!words) throw new TypeError("its resolver gave nothing");
    // To iterate over one string would make a host of each letter.
    for await (const given of typeof words === "string" ? [words] : words) {
      const { target: word, vars } = typeof given === "object" && given ? given : { target: given, vars: undefined };
      if (typeof word !== "string" || word.trim() === "") throw new TypeError("it gave an empty target, or no string");
      yield vars ? { word, vars: (name) => variableIn(vars, name) } : word;
    }
  } catch (cause) {
    signal.throwIfAborted();
    const { code, message, suggestion } = toAstuError(cause);
    const known = code === "UNKNOWN" ? "TARGET_INVALID" : code;
    throw new AstuError(known, `cannot resolve ${format(target)}: ${message}`, { suggestion, cause });
  }
}

function variableIn(vars: Readonly<Record<string, unknown>>, name: string): string | undefined {
  const value = Object.hasOwn(vars, name) ? vars[name] ?? undefined : undefined;
  if (["string", "number", "boolean", "undefined"].includes(typeof value)) return value?.toString();
  throw new AstuError("TARGET_INVALID", `a plug-in's variable ${name} is no single value`, {
    suggestion: "Have it give text, a number or a boolean.",
  });
}
