/** After `://`, a password may hold anything. Digits that end the authority are a port. */
const URI_PASSWORD = /(:\/\/[^\s/:[]*:)(?!\d+(?:[\s,/'"][^@]*)?(?:$|\s))[^@]*@(?:\S*@)?/g;
/** In a short form, `user:password@host` is one word. */
const SHORT_PASSWORD = /((?:^|[\s'"=,;]|\/\/)[^\s/:@'"=,;]*:)(?!\/\/)\S*@/g;
/** Where a quote opens before the name, the value runs to where it closes. */
const QUOTED_SECRET = /(?<=^|[\s=])((['"])(?:(?!\2).)*?(?:password|passwd|token|secret)=)(?!\2)(?:\\.|(?!\2).)+/gis;
const NAMED_SECRET = /((?:password|passwd|token|secret)=)(?:'[^']*'?|"(?:\\.|[^"\\])*"?|\\.|\S)+/gi;
/** It makes a download's address a credential. */
const URL_SIGNATURE = /([?&](?:sig|[\w-]{0,20}signature)=)[^&\s'"]+/gi;

/** Hides URI passwords and signatures, and the values after `password=`, `passwd=`, `token=` and `secret=`. */
export function redact(text: string): string {
  const named = text.includes("=")
    ? text.replace(QUOTED_SECRET, "$1***").replace(NAMED_SECRET, "$1***").replace(URL_SIGNATURE, "$1***")
    : text;
  return named.includes("@") ? named.replace(URI_PASSWORD, "$1***@").replace(SHORT_PASSWORD, "$1***@") : named;
}
