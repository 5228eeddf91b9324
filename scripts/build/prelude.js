// Runs before each entry point of the bundle.

// ssh2 reads this as it loads, and an ES module has none.
globalThis.__dirname ??= import.meta.dirname;

// Where the packed form is, for `astu self-update`.
globalThis.astuExecutable = Deno.env.get("ASTU_EXECUTABLE");
Deno.env.delete("ASTU_EXECUTABLE");

// The launcher set these for Deno alone. The commands that astu runs get the caller's environment.
for (const name of Deno.env.get("ASTU_LAUNCHER_SET")?.split(" ") ?? []) Deno.env.delete(name);
