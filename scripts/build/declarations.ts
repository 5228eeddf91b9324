import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { fromRoot } from "../root.ts";

/** The type declarations of these modules and of all that those name, by their paths under src/. */
export function declarations(entries: readonly string[]): Map<string, string> {
  const written = new Map<string, string>();
  // A set visits what is added to it on the way.
  const paths = new Set(entries.map((entry) => fromRoot(entry)));
  for (const path of paths) {
    const name = relative(fromRoot("src"), path);
    const { outputText, diagnostics = [] } = ts.transpileDeclaration(Deno.readTextFileSync(path), {
      fileName: name,
      reportDiagnostics: true,
      compilerOptions: { target: ts.ScriptTarget.ESNext, strict: true, stripInternal: true },
    });
    for (const { messageText, file, start = 0 } of diagnostics) {
      const line = (file?.getLineAndCharacterOfPosition(start).line ?? 0) + 1;
      throw new Error(`src/${name}, line ${line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`);
    }
    for (const { fileName } of ts.preProcessFile(outputText).importedFiles) {
      if (fileName.startsWith(".")) paths.add(join(dirname(path), fileName));
      else if (!fileName.startsWith("node:")) throw new Error(`src/${name} would show users a type of ${fileName}`);
    }
    written.set(name.replace(/ts$/, "d.ts"), outputText.replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"'));
  }
  return written;
}
