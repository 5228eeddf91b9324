/** What astu may do, in every form that it runs in. The `run` task in deno.json repeats it, and a test holds that. */
export const PERMISSIONS: readonly string[] = [
  "--allow-read",
  "--allow-write",
  "--allow-net",
  "--allow-env",
  "--allow-run",
  "--allow-sys",
  "--no-prompt",
];

/** `--allow-net` gives a worker narrower permissions. deno.json turns on the same. */
export const UNSTABLE: readonly string[] = ["--unstable-worker-options"];
