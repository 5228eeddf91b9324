/** Someone else's text, made fit to stand in an error. */
export function oneLine(text: string, limit = 500): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line.length > limit ? `${line.slice(0, limit)}...` : line;
}
