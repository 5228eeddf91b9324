import { parse, type Pattern, type Program } from "acorn";

/**
 * Turns what was typed into a script that gives a promise of `{ value }`, or nothing where more lines must follow.
 * Only an async function may await, so the input becomes one, and its declarations become globals to outlive it.
 */
export function compileInput(input: string): string | undefined {
  // At a prompt, braces more often mean an object than a block.
  const asObject = /^\s*\{/.test(input) && /\}\s*$/.test(input) ? `(${input})` : undefined;
  if (asObject) {
    try {
      return rewrite(asObject, parseInput(asObject));
    } catch { /* It is a block after all. */ }
  }
  try {
    return rewrite(input, parseInput(input));
  } catch (error) {
    const { pos, message } = error as SyntaxError & { pos?: number };
    if (pos === input.length || /^Unterminated (template|comment)/.test(message)) return undefined;
    throw error;
  }
}

function parseInput(input: string): Program {
  return parse(input, { ecmaVersion: "latest", allowAwaitOutsideFunction: true });
}

function rewrite(input: string, { body }: Program): string {
  const source = (node: { start: number; end: number }): string => input.slice(node.start, node.end);
  const names: string[] = [];
  const hoisted: string[] = [];
  const statements = body.map((node) => {
    if (node.type === "VariableDeclaration" && !node.kind.endsWith("using")) {
      names.push(...node.declarations.flatMap(({ id }) => boundNames(id)));
      return node.declarations.map((one) => `(${source(one)}${one.init ? "" : " = undefined"});`).join("");
    }
    if (node.type === "ClassDeclaration" || node.type === "FunctionDeclaration") {
      names.push(node.id.name);
      const assignment = `${node.id.name} = ${source(node)};`;
      if (node.type === "ClassDeclaration") return assignment;
      hoisted.push(assignment);
      return "";
    }
    // In an object, so that a promise is shown as one and not waited for.
    const isResult = node === body.at(-1) && node.type === "ExpressionStatement";
    return isResult ? `return { value: (${source(node.expression)}) };` : `${source(node)};`;
  });
  const declared = names.map((name) => `var ${name};`).join("");
  return `${declared}(async () => {${hoisted.join("")}${statements.join("")} return {}; })()`;
}

function boundNames(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ObjectPattern":
      return pattern.properties.flatMap((one) => boundNames(one.type === "Property" ? one.value : one));
    case "ArrayPattern":
      return pattern.elements.flatMap(boundNames);
    case "RestElement":
      return boundNames(pattern.argument);
    case "AssignmentPattern":
      return boundNames(pattern.left);
    default:
      return [];
  }
}
