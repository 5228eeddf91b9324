/** An output read as keys and their values. */
export interface KeyValues {
  /** Text for `key=value`. JSON keeps its types, and the digits of its numbers. */
  readonly values: ReadonlyMap<string, unknown>;
  /** The lines that are no pair, or that give a key a second value. */
  readonly others: readonly string[];
}

const PAIR = /^(?:export +)?([\p{L}_][\p{L}\p{N}_./:@-]*)[ \t]*=[ \t]*(.*)$/su;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'`;
const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`, "s");
const DEEPEST = 8;
const json = JSON as typeof JSON & { rawJSON(text: string): unknown; isRawJSON(value: unknown): boolean };

/** Reads one JSON object, whose nested keys are joined by dots, or else lines of `key=value`. */
export function keyValues(output: string): KeyValues {
  const text = output.replace(/^\uFEFF/, "").trim();
  const values = new Map<string, unknown>();
  const others: string[] = [];
  const enter = (key: string, value: unknown, line = `${key}=${keyText(value)}`): void => {
    if (!values.has(key)) values.set(key, value);
    else if (keyText(values.get(key)) !== keyText(value)) others.push(line);
  };
  const flatten = (object: object, path: readonly string[]): void => {
    for (const [key, value] of Object.entries(object)) {
      if (isObject(value) && path.length < DEEPEST && Object.keys(value).length > 0) flatten(value, [...path, key]);
      else enter([...path, key].join("."), value);
    }
  };
  const object = jsonObject(text);
  if (object) flatten(object, []);
  for (const line of object ? [] : text.split(/[\r\n]/).map((one) => one.trim())) {
    const [, key, value] = PAIR.exec(line) ?? [];
    if (key) enter(key, unquoted(value), line);
    else if (line !== "" && !line.startsWith("#")) others.push(line);
  }
  return { values, others };
}

export function keyText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !json.isRawJSON(value);
}

function jsonObject(text: string): object | undefined {
  if (!text.startsWith("{")) return undefined;
  const keepDigits = (_key: string, value: unknown, context?: { source: string }): unknown =>
    typeof value === "number" && String(value) !== context!.source ? json.rawJSON(context!.source) : value;
  try {
    return JSON.parse(text, keepDigits);
  } catch {
    return undefined;
  }
}

/** As os-release(5) quotes. */
function unquoted(value: string): string {
  if (!WHOLLY_QUOTED.test(value)) return value;
  return value[0] === "'" ? value.slice(1, -1) : value.slice(1, -1).replace(/\\([$"\\`])/g, "$1");
}
