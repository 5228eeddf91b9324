/** Splits as Python's `shlex` does, for which a `#` starts a comment even inside a word. Nothing if a quote is open. */
export function splitIniWords(text: string, { comments }: { comments: boolean }): string[] | undefined {
  if (!/["'\\#]/.test(text)) return text.split(/[ \t\r\n]+/).filter(Boolean);
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let at = 0; at < text.length; at++) {
    let character = text[at];
    if (character === "\\" && quote !== "'") {
      if (++at === text.length) return undefined;
      character = quote && !'"\\'.includes(text[at]) ? `\\${text[at]}` : text[at];
    } else if (character === quote || (!quote && "\"'".includes(character))) {
      quote = quote ? "" : character;
      character = "";
    } else if (!quote && comments && character === "#") {
      break;
    } else if (!quote && " \t\r\n".includes(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word = (word ?? "") + character;
  }
  if (word !== undefined) words.push(word);
  return quote ? undefined : words;
}
