import { AstuError } from "../../base/error.ts";
import { onlyReads } from "./errors.ts";

/** As much of SQLite's tokenizer as finds a statement's end: comments, quoted text, words, and single characters. */
const TOKEN = /--[^\n]*|\/\*.*?(?:\*\/|$)|'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|[\w$:@?\x80-\uffff]+|\S/gs;
const COMMENT = /^(--|\/\*)/;
const PARAMETER = /^[$:@?]/;
const NOT_A_QUERY = new Set(
  ("alter analyze attach begin commit create delete detach drop end explain insert pragma reindex release replace " +
    "rollback savepoint update vacuum").split(" "),
);

/**
 * The one query in `text`, without the comments and semicolons around it. Left to itself, SQLite's binding would run
 * the first of several statements, take a parameter as NULL, and crash where there is no statement.
 */
export function soleQuery(text: string): string {
  if (text.includes("\0")) throw refusal("the query holds a NUL byte", "Write one as char(0) or x'00'.");
  const tokens = [...text.matchAll(TOKEN)].filter(([token]) => !COMMENT.test(token));
  const first = tokens.findIndex(([token]) => token !== ";");
  if (first < 0) throw refusal("the query is empty", "Try: astu sql 'SELECT * FROM jobs'");
  const statement = tokens.slice(first, tokens.findLastIndex(([token]) => token !== ";") + 1);
  if (statement.some(([token]) => token === ";")) {
    throw refusal("there is more than one statement, so none was run", "Run each by itself, or join them with WITH.");
  }
  if (NOT_A_QUERY.has(statement[0][0].toLowerCase())) throw onlyReads();
  const parameter = statement.find(([token]) => PARAMETER.test(token));
  if (parameter) {
    throw refusal(`${parameter[0]} is a parameter, and has no value`, "Write the value itself, text in single quotes.");
  }
  const last = statement[statement.length - 1];
  return text.slice(statement[0].index, last.index + last[0].length);
}

function refusal(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}
