/** After `://`, a password may hold anything. Digits that end the authority are a port. */
const URI_PASSWORD = /(:\/\/[^\s/:[]*:)(?!\d+(?:[\s,/'"][^@]*)?(?:$|\s))[^@]*@(?:\S*@)?/g;
/** In a short form, `user:password@host` is one word. */
const SHORT_PASSWORD = /((?:^|[\s'"=,;]|\/\/)[^\s/:@'"=,;]*:)(?!\/\/)\S*@/g;

/** How a name for a secret ends. The short words count only as a part of their own: not `bypass`, nor `PWD`. */
const STRONG =
  "password|passwd|passphrase|token|secret|credentials?|(?:api|access|secret|private|account|auth)[_-]?key";
const WEAK = "(?<![a-z])(?:ssh|pg|db|store|key)?pass|(?<=[a-z\\d][_-])(?:pwd?|auth|pat)|(?<=[a-z\\d]_)key";
/** `SECRET_KEY_BASE` and `TOKEN_2` hold a secret, and `PASSWORD_FILE` only says where one is. */
const SUFFIX = "(?:[_-](?!(?:file|path|dir|name|url|stdin|fd|type|command|env)s?(?![a-z]))[a-z\\d]{1,20}){0,3}";
const NAME = `(?:(?:${STRONG})\\d?${SUFFIX}|${WEAK})`;

const QUOTED = String.raw`'[^']*'|"(?:\\.|[^"\\])*"`;
const NOT_HIDDEN = String.raw`(?!\*\*\*(?:[\s'";|&<>)]|$))`;
const parentheses = (depth: number): string =>
  String.raw`\((?:${QUOTED}|\\.|[^()'"\\]${depth > 1 ? `|${parentheses(depth - 1)}` : ""})*\)`;
const PARENTHESES = parentheses(3);
/** Spaces and operators inside these do not end a word. In double quotes, a substitution may have quotes of its own. */
const ENCLOSED = String.raw`"(?:\\.|\$${PARENTHESES}|\$(?!\()|[^"\\$])*"|${QUOTED}|${PARENTHESES}|\$\{[^{}]*\}|` +
  "`[^`]*`";
/** What follows a flag that was given no value. Any other word that starts with a dash is the value. */
const NEXT_FLAG = String.raw`(?:--[a-z-]*|-[a-z]?)(?:[\s=;|&'"]|$)`;
/** One word of a shell. A quote that it does not close is that of the command around it, unless it starts the word. */
const WORD = String.raw`${NOT_HIDDEN}(?:(?:${ENCLOSED}|\\.|[^\s'";|&<>)]|\)(?![\s'";|&<>)]|$))+|['"]\S.*)`;
/** The words between a program's name and one of its flags. */
const ARGUMENTS = String.raw`(?:[ \t]+[^\s;|&]{1,200}){0,20}?[ \t]+`;

const rule = (before: string, secret: string, flags = "gis"): RegExp => new RegExp(`(${before})${secret}`, flags);

/** In each, the first group stays and the rest is the secret. */
const RULES: readonly RegExp[] = [
  rule("-----BEGIN [A-Z ]*PRIVATE KEY-----", ".+?(?=-----END |$)"),
  // Where a quote opens before the name, the value runs to where it closes, unless a shell is to read it.
  rule(
    String.raw`(?<=^|[\s=])(?<!\b(?:ba|da|k|z)?sh -[a-z]{0,3}c )(['"])(?:(?!\2).)*?${NAME}=`,
    String.raw`(?!\2)${NOT_HIDDEN}(?:\\.|(?!\2).)+`,
  ),
  rule(`${NAME}=`, WORD),
  rule(String.raw`(?<![\w-])--?(?!-|ask-|no-)[\w-]{0,40}?${NAME}(?:[ \t]|\\\n)+`, `(?!${NEXT_FLAG})${WORD}`),
  // As `aws configure set` and `vault kv put` take them.
  rule(String.raw`\b[a-z]{1,20}_(?:secret_access_key|session_token)[ \t]+`, WORD),
  // Headers.
  rule(
    String
      .raw`\b(?:authorization\\?['"]?[:=][ \t]*\\?['"]?(?:(?:bearer|basic|token|digest|negotiate|api-?key)[ \t]+)?|cookie:[ \t]*)`,
    String.raw`(?!(?:bearer|basic|token|digest|negotiate|api-?key)[ \t])[^\s'"\\](?:[^'"\\\n]*(?=\\?['"])|[^\s'"\\]*)`,
  ),
  rule(String.raw`\bbearer[ \t]+`, String.raw`(?!tokens?\b)[\w.~+/=-]+`),
  // JSON, YAML and other headers.
  rule(String.raw`${NAME}\\?['"]?[ \t]*[:=][ \t]*\\"`, String.raw`(?:(?!\\").)+`),
  rule(
    String.raw`${NAME}(?:['"][ \t]*:[ \t]*|:[ \t]+|[ \t]+=[ \t]+)(['"])`,
    String.raw`(?![\s|;])(?:\\.|(?!\2).)+(?=\2)`,
  ),
  rule(String.raw`(?:${STRONG})(?::[ \t]+|[ \t]+=[ \t]+)`, String.raw`[^\s'"\\]+`),
  rule(
    String.raw`\b(?:x-[\w-]{0,40}(?:key|token|secret|auth)|private-token):[ \t]*`,
    String.raw`(?:[^\s'"\\]+(?=\\?['"])|[^\s'"\\;|&]+)`,
  ),
  // SQL.
  rule(String.raw`\b(?:identified(?: with \w+)? by|password)[ \t]+(?:'\\'|\\)?(['"])`, String.raw`(?:(?!\2|\\\2).)+`),
  // Programs whose flag for a password has one letter.
  rule(String.raw`\b(?:mysql|mariadb)[\w-]{0,12}${ARGUMENTS}-p`, `(?=\\S)${WORD}`, "gs"),
  rule(String.raw`\bsshpass(?:[ \t]+-[ve])*[ \t]+-p[ \t]*`, WORD, "gs"),
  rule(String.raw`\b(?:(?:docker|podman|az|oc|registry) login|mongo[a-z]{0,8})${ARGUMENTS}-p[ \t]*`, WORD, "gs"),
  rule(
    String.raw`\b(?:redis-cli${ARGUMENTS}-a|(?:ipmitool|sqlcmd)${ARGUMENTS}-P|ldap[a-z]{3,8}${ARGUMENTS}-w)[ \t]*`,
    WORD,
    "gs",
  ),
  rule(
    String.raw`\bcurl${ARGUMENTS}(?:-[a-zA-Z]{0,6}[uU][ \t]*|--(?:proxy-)?user[ \t=]+)(['"]?)[^\s:'"]*:`,
    String.raw`(?:(?<=['"][^\s:'"]*:)(?:(?!\2).)+|${WORD})`,
    "gs",
  ),
  rule(String.raw`(?<![\w-])pass:`, WORD),
  rule(
    String.raw`\b(?:echo|printf)[ \t]+`,
    String
      .raw`[^|;&\n]{1,300}?(?=[ \t]*\|[ \t]*(?:sudo -\w*S|(?:sudo )?(?:chpasswd|passwd)|[^|;&\n]{0,200}--password-stdin))`,
    "g",
  ),
  // A signature makes a download's address a credential, and these prefixes mark the tokens of well-known services.
  rule(String.raw`[?&](?:sig|[\w-]{0,20}signature|key)=`, String.raw`[^&;|\s'"]+`),
  rule(String.raw`\b(?:gh[pousr]_|github_pat_|glpat-|xox[abps]-|hvs\.|[sr]k_live_)`, String.raw`[\w-]{16,}`, "g"),
];

/** No rule can match without one of these. Most lines of a log have none, and compiling the rules takes milliseconds. */
const SUSPECT = new RegExp(
  String.raw`pass|token|secret|key|auth|cred|bearer|cookie|identified|[_-](?:pw|pat)|sig(?:nature)?=|sudo -| login|` +
    String.raw`mysql|mariadb|mongo|redis-cli|ipmitool|sqlcmd|ldap|curl|gh[pousr]_|glpat-|xox|hvs\.|k_live_`,
  "i",
);

/** Hides what looks like a password, token or key in a command or a message. A second pass changes nothing. */
export function redact(text: string): string {
  const named = SUSPECT.test(text) ? RULES.reduce((rest, secret) => rest.replace(secret, "$1***"), text) : text;
  return named.includes("@") ? named.replace(URI_PASSWORD, "$1***@").replace(SHORT_PASSWORD, "$1***@") : named;
}

/** The same for one word of a command line, where a setting holds its whole value, spaces and all. */
export function redactWord(word: string, before = ""): string {
  if (redact(`${before} ${word.startsWith("-") ? word.split(/\s/)[0] : "x"}`) === `${before} ***`) return "***";
  return redact(word.replace(new RegExp(String.raw`^(\S*?${NAME}=).+`, "is"), "$1***"));
}

/** The start of a word up to where a shell would part it, or up to the value of a header. */
const HEAD = /^[^\s;|&<>()'"`\\]*(?:(?<=:) +(?:(?:bearer|basic|token|digest) +)?)?/i;
/** An operator, or the start of a quotation that a later word ends. */
const SHELL_SYNTAX = /^[;|&<>]+$|^(['"])(?!.*\1)/s;

/**
 * Joins the words of a command for the record. Once they are joined, nothing shows where a secret with a space or an
 * operator in it ends, so such a one is cut short here, to a single word that `redact` hides.
 */
export function joinForRecord(words: readonly string[]): string {
  return words.map((word, at) => {
    const head = HEAD.exec(word)![0];
    const isCommandLine = at === 0 && (words.length === 1 || /[;|&\n]/.test(word));
    if (head === word || isCommandLine || SHELL_SYNTAX.test(word)) return word;
    const isSecret = redact([...words.slice(Math.max(0, at - 24), at), `${head}…`].join(" ")).endsWith("***");
    return isSecret ? `${head}…${word.endsWith(";") ? ";" : ""}` : word;
  }).join(" ");
}

export function isSecretVariable(name: string, value: string): boolean {
  return redact(value) !== value || redact(`${name}=x`) !== `${name}=x`;
}
