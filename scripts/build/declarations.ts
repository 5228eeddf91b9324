import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { fromRoot } from "../root.ts";

/** The declarations of one module, and those of its statements that users can reach. */
interface Module {
  readonly source: ts.SourceFile;
  readonly seen: Set<string>;
  readonly kept: Set<string>;
}

/** The types that these modules export, and only what those mention, as files by their paths under src/. */
export function declarations(entries: readonly string[]): Map<string, string> {
  const modules = new Map<string, Module>();
  const open = (path: string): Module => {
    if (!modules.has(path)) modules.set(path, { source: declare(path), seen: new Set(), kept: new Set() });
    return modules.get(path)!;
  };
  const keep = (path: string, name: string): void => {
    const { source, seen, kept } = open(path);
    if (seen.has(name)) return;
    seen.add(name);
    for (const statement of source.statements) {
      const binding = bindingsOf(statement).find((element) => element.name.text === name);
      if (binding) {
        const from = ((statement as ts.ImportDeclaration).moduleSpecifier as ts.StringLiteral | undefined)?.text;
        if (!from) throw new Error(`${path} must export ${name} where it is declared, or with "from"`);
        if (!/^(\.|node:)/.test(from)) throw new Error(`${path} would show users ${name}, a type of ${from}`);
        const typeOnly = ts.isExportDeclaration(statement) && statement.isTypeOnly ? " type" : "";
        const verb = ts.isImportDeclaration(statement) ? "import" : `export${typeOnly}`;
        kept.add(`${verb} { ${binding.getText()} } from "${from.replace(/\.ts$/, ".js")}";`);
        if (from.startsWith(".")) keep(join(dirname(path), from), (binding.propertyName ?? binding.name).text);
      } else if (declaredNames(statement).includes(name)) {
        kept.add(statement.getFullText().trim());
        for (const word of identifiersIn(statement)) keep(path, word);
      }
    }
  };
  for (const path of entries.map((entry) => fromRoot(entry))) {
    for (const { name } of open(path).source.statements.flatMap(bindingsOf)) keep(path, name.text);
  }
  return new Map(Array.from(modules, ([path, { kept }]) => [
    relative(fromRoot("src"), path).replace(/ts$/, "d.ts"),
    `${[...kept, "export {};"].join("\n")}\n`,
  ]));
}

function declare(path: string): ts.SourceFile {
  const { outputText, diagnostics = [] } = ts.transpileDeclaration(Deno.readTextFileSync(path), {
    reportDiagnostics: true,
    compilerOptions: { target: ts.ScriptTarget.ESNext, strict: true },
  });
  for (const { messageText, file, start = 0 } of diagnostics) {
    const line = (file?.getLineAndCharacterOfPosition(start).line ?? 0) + 1;
    throw new Error(`${path}, line ${line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`);
  }
  return ts.createSourceFile(path, outputText, ts.ScriptTarget.ESNext, true);
}

/** The names that a statement imports, or exports from another module. */
function bindingsOf(statement: ts.Statement): readonly (ts.ImportSpecifier | ts.ExportSpecifier)[] {
  const clause = ts.isImportDeclaration(statement)
    ? statement.importClause?.namedBindings
    : ts.isExportDeclaration(statement) && statement.exportClause;
  return clause && "elements" in clause ? clause.elements : [];
}

function declaredNames(statement: ts.Statement): (string | undefined)[] {
  const parts = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement];
  return parts.map((part) => (part as ts.NamedDeclaration).name?.getText());
}

function identifiersIn(node: ts.Node): string[] {
  if (ts.isIdentifier(node)) return (node.parent as ts.NamedDeclaration).name === node ? [] : [node.text];
  return node.getChildren().filter((child) => !ts.isJSDoc(child)).flatMap(identifiersIn);
}
