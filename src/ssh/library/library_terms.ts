import { AstuError, toAstuError } from "../../base/error.ts";

/** The command's flags, and the options that stand for them. */
const TERMS: readonly (readonly [RegExp, string])[] = [
  [/ --ssh-option BatchMode=yes| BatchMode is set, so nothing is asked during a log-in\./g, ""],
  [/--host-keys accept-new/g, 'hostKeys: "accept-new"'],
  [/--connect-timeout/g, "connectTimeoutMs or negotiationTimeoutMs"],
  [/--ask-pass or --password-file/g, "the password or prompt option"],
  [/at a terminal, with --ask-pass/g, "with the prompt option"],
  [/at a terminal or with --passphrase-file/g, "with the passphrase or prompt option"],
  [/(?<=with|Give|after) -i\b/g, " identityFiles"],
  [/ \((-l|-i)\)/g, ""],
  [/-F none/g, 'configFile: "none"'],
  [/(?<=after) -F\b/g, " configFile"],
  [/(?<=with|Give) --known-hosts/g, " knownHostsFile"],
  [/(?<=cannot use|needs) --ssh-option/g, " sshOptions"],
  [/(?<=cannot use) -J/g, " jump"],
];

/** An error of the client's, with its advice given to a program's author and not to the command's user. */
export function inLibraryTerms(thrown: unknown): AstuError {
  const { code, message, suggestion, details, cause } = toAstuError(thrown);
  const reword = (text: string): string => TERMS.reduce((text, [flag, option]) => text.replace(flag, option), text);
  return new AstuError(code, reword(message), { suggestion: suggestion && reword(suggestion), details, cause });
}
