import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fromRoot } from "../scripts/root.ts";

const DRIVER_TYPES = "drivers/driver.ts";
const UP_TO_STORE = ["base", "targets", "kinds", "ssh", "k8s", "inventory", "vm", "store"];
const UP_TO_ACTIONS = [...UP_TO_STORE, "resolvers", "drivers", "engine", "actions"];
const UP_TO_VIEWS = [...UP_TO_ACTIONS, "jobs", "updates", "project", "views"];

/** What each part of src/ may import, beside its own files. Imports point up this table, never down. */
const MAY_IMPORT: Record<string, string[]> = {
  base: [],
  targets: ["base", "kinds"],
  kinds: [...UP_TO_STORE, "resolvers", "drivers"],
  ssh: ["base"],
  k8s: ["base"],
  inventory: ["base", "targets"],
  vm: ["base", "ssh"],
  store: ["base", "targets", "kinds/job/kind.ts"],
  resolvers: UP_TO_STORE,
  drivers: ["base", "targets", "kinds", "ssh", "k8s", "store/data_folder.ts"],
  engine: ["base", "targets", "store", DRIVER_TYPES],
  actions: ["base", "targets", "engine", DRIVER_TYPES],
  jobs: UP_TO_ACTIONS,
  updates: UP_TO_ACTIONS,
  project: UP_TO_ACTIONS,
  views: ["base", "targets"],
  library: [...UP_TO_ACTIONS, "jobs"],
  cli: [...UP_TO_VIEWS, "library", "../deno.json"],
  "mod.ts": [...UP_TO_ACTIONS, "library"],
};

/** Libraries that one folder keeps to itself. */
const OWNERS: [RegExp, string][] = [[/^(npm:)?(@types\/)?ssh2\b/, "ssh"], [/^node:sqlite$/, "store"]];

/** The process's arguments, streams, signals and exit code, which belong to cli/ and views/. */
const PROCESS_STATE = new RegExp(
  "^(console\\.\\w+" +
    "|Deno\\.(args|stdin|stdout|stderr|exit|exitCode|addSignalListener|removeSignalListener)" +
    "|process\\.(argv|stdin|stdout|stderr|exit|exitCode|on|once))$",
);

/** These load the user's own modules. */
const WORKER_SIDE = "ssh/server/handlers/worker_side.ts";
const LOADERS = ["kinds/plugin/load.ts", WORKER_SIDE];

/** How a module breaks the rules. `path` is relative to src/. */
function faults(path: string, source: string): string[] {
  const [part] = path.split("/");
  if (!(part in MAY_IMPORT)) return [`${path} is in no row of the table`];
  const found: string[] = [];

  const checkImport = (node: Deno.lint.Node | null, typesOnly: boolean) => {
    if (node === null || (node.type !== "Literal" && LOADERS.includes(path))) return;
    if (node.type !== "Literal") return void found.push(`${path} has a computed import, which cannot be bundled`);
    const specifier = String(node.value);
    const imported = join(dirname(path), specifier);
    const allowed = specifier.startsWith(".")
      ? (part === "views" && typesOnly) ||
        [part, ...MAY_IMPORT[part]].some((entry) => imported === entry || imported.startsWith(`${entry}/`))
      : OWNERS.every(([library, owner]) => owner === part || !library.test(specifier));
    if (!allowed) found.push(`${path} imports ${specifier}`);
  };

  // The linter lends its parser, so comments and strings are never taken for code.
  const visitor: Deno.lint.LintVisitor = {
    ImportDeclaration: (node) => checkImport(node.source, node.importKind === "type"),
    ExportNamedDeclaration: (node) => checkImport(node.source, node.exportKind === "type"),
    ExportAllDeclaration: (node) => checkImport(node.source, node.exportKind === "type"),
    ImportExpression: (node) => checkImport(node.source, false),
    MemberExpression: ({ object, property }) => {
      if (part === "cli" || part === "views" || object.type !== "Identifier" || property.type !== "Identifier") return;
      const name = `${object.name}.${property.name}`;
      // It runs in a process of its own.
      if (path === WORKER_SIDE) return;
      if (PROCESS_STATE.test(name)) found.push(`${path} touches ${name}`);
    },
  };
  Deno.lint.runPlugin({ name: "astu", rules: { imports: { create: () => visitor } } }, path, source);
  return found;
}

Deno.test("src/ keeps to the import table", () => {
  const paths = readdirSync(fromRoot("src"), { recursive: true, encoding: "utf8" }).filter((p) => p.endsWith(".ts"));
  assert.ok(paths.includes(DRIVER_TYPES));
  assert.deepEqual(paths.flatMap((path) => faults(path, Deno.readTextFileSync(fromRoot("src", path)))), []);
});

Deno.test("each way of breaking the import table is noticed", () => {
  const breaches = [
    ["base/a.ts", 'import { a } from "../targets/a.ts";'],
    ["engine/a.ts", 'import type { A } from "../drivers/ssh.ts";'],
    ["engine/deep/a.ts", 'await import("../../cli/a.ts");'],
    ["engine/a.ts", "await import(name);"],
    ["views/a.ts", 'export { a } from "../store/a.ts";'],
    ["mod.ts", 'export * from "./cli/a.ts";'],
    ["drivers/a.ts", 'import ssh2 from "ssh2";'],
    ["cli/a.ts", 'import { DatabaseSync } from "node:sqlite";'],
    ["store/a.ts", "console.log(1);"],
    ["engine/a.ts", "Deno.stdin.readable;"],
    ["misc/a.ts", ""],
  ];
  for (const [path, source] of breaches) assert.equal(faults(path, source).length, 1, `${path}: ${source}`);
  assert.deepEqual(faults("views/a.ts", 'import type { A } from "../store/a.ts"; console.log(1);'), []);
});

Deno.test("the table of kinds, which every command loads, brings no resolver, driver or library, and no circle", () => {
  const visit = (path: string, above: string[]) => {
    assert.ok(!above.includes(path), [...above, path].join(" -> "));
    assert.match(path, /^(base\/|targets\/|kinds\/(\w+|\w+\/(kind|uri))\.ts$)/, above.join(" -> "));
    const source = Deno.readTextFileSync(fromRoot("src", path));
    for (const [, specifier] of source.matchAll(/^(?:import|export) (?!type )[^;=]*? from "([^"]+)";/gm)) {
      if (specifier.startsWith(".")) visit(join(dirname(path), specifier), [...above, path]);
      else assert.ok(path.startsWith("base/"), `${path} imports ${specifier}`);
    }
  };
  visit("kinds/table.ts", []);
});

const SOURCES = new Map(
  readdirSync(fromRoot("src"), { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".ts"))
    .map((path) => [path, Deno.readTextFileSync(fromRoot("src", path))]),
);

/** The `Target` type is made from the table of kinds, whose modules use it, so types that cross there do not count. */
function circleIn(sources: Map<string, string>): string[] | undefined {
  const cleared = new Set<string>();
  const visit = (path: string, above: string[]): string[] | undefined => {
    if (above.includes(path)) return [...above.slice(above.indexOf(path)), path];
    if (cleared.has(path)) return undefined;
    for (
      const [, typesOnly, name]
        of sources.get(path)?.matchAll(/^(?:import|export) (type )?[^;=]*? from "(\.[^"]+)";/gm) ?? []
    ) {
      const imported = join(dirname(path), name);
      if (typesOnly && (path.startsWith("kinds/") || imported.startsWith("kinds/"))) continue;
      const circle = visit(imported, [...above, path]);
      if (circle) return circle;
    }
    cleared.add(path);
  };
  return [...sources.keys()].map((path) => visit(path, [])).find(Boolean);
}

Deno.test("no modules import each other in a circle, not even for types", () => {
  assert.equal(circleIn(SOURCES), undefined);
  const circular = new Map([["a/b.ts", 'import type { C } from "./c.ts";'], ["a/c.ts", 'import { b } from "./b.ts";']]);
  assert.deepEqual(circleIn(circular), ["a/b.ts", "a/c.ts", "a/b.ts"]);
});

Deno.test("no two modules export the same name, but for each command's `command`", () => {
  const declared = /^export (?:async )?(?:function\*?|const|class|interface|type) (?!command\b)(\w+)/gm;
  const names = [...SOURCES.values()].flatMap((text) => [...new Set(Array.from(text.matchAll(declared), (m) => m[1]))]);
  assert.ok(names.includes("planJob"));
  assert.deepEqual(names.filter((name, at) => names.indexOf(name) !== at), []);
});

Deno.test("no folder holds more than 24 modules", () => {
  assert.deepEqual([...Map.groupBy(SOURCES.keys(), dirname)].filter(([, paths]) => paths.length > 24), []);
});
