import { PERMISSIONS, UNSTABLE } from "../permissions.ts";

/** Nothing near the caller, such as a deno.json, may change how astu runs, and Deno may fetch nothing. */
const ISOLATION = ["--quiet", "--no-config", "--no-lock", "--no-npm", "--no-remote"];

/** Deno caches a module's code before it runs, so each function that V8 put off would be compiled at every start. */
const COMPILE_AT_ONCE = "--v8-flags=--no-lazy";

/** Left alone, Deno looks for a new release of itself, and puts a stand-in for node on the PATH. */
const SWITCHES = ["DENO_NO_UPDATE_CHECK", "DENO_DISABLE_NODE_SHIM"];

/** Lists what it sets in ASTU_LAUNCHER_SET, which the bundle's prelude reads. */
function setUnlessSet(name: string): string {
  return `[ -n "\${${name}+set}" ] || export ${name}=1 ASTU_LAUNCHER_SET="$ASTU_LAUNCHER_SET ${name}"`;
}

/**
 * How both shell launchers end, once they have set `astu_deno` and `astu_main`. With `exec`, signals, stdin and the
 * exit code are astu's own.
 */
export const LAUNCH = `
export ASTU_LAUNCHER_SET=ASTU_LAUNCHER_SET
${SWITCHES.map(setUnlessSet).join("\n")}
exec "$astu_deno" run ${[...ISOLATION, COMPILE_AT_ONCE, ...UNSTABLE, ...PERMISSIONS].join(" ")} "$astu_main" "$@"
`;
