import { canonicalAddress } from "../../base/address.ts";
import { matchesList } from "../../base/pattern.ts";
import { type Canonical, CanonicalNames, isCanonicalized } from "./canonical_names.ts";
import { type Condition, hostPatternsOf } from "./syntax/condition.ts";
import type { HostRoute } from "./host_settings.ts";
import { type Pass, remoteOf } from "./matcher.ts";
import { invalidLine } from "./syntax/origin.ts";
import { asksForFinalPass } from "./syntax/parser.ts";
import type { ConfigRules } from "./rules.ts";
import { expandText, expandTokens, type LocalAccount, type Remote, tokensFor } from "./syntax/tokens.ts";
import { isNone, type TokenText, type Values } from "./values.ts";

/** What the lines make of one host. */
export interface Evaluation {
  readonly values: Values;
  readonly remote: Remote;
  readonly route: HostRoute;
}

/** Takes a host through the steps that `ssh` does: the first pass, canonicalizing, the final pass, and tokens. */
export class Evaluator {
  readonly #account: LocalAccount;
  readonly #conditions: readonly Condition[];
  readonly #hasHostTokens: boolean;
  readonly #wantsFinalPass: boolean;
  readonly canonicalNames = new CanonicalNames();

  constructor(conditions: readonly Condition[], hasHostTokens: boolean, account: LocalAccount) {
    this.#account = account;
    this.#hasHostTokens = hasHostTokens;
    this.#conditions = conditions;
    this.#wantsFinalPass = conditions.some(asksForFinalPass);
  }

  /** `values` holds what comes before any line, and is added to. */
  evaluate(rules: ConfigRules, host: string, values: Values, isHop = false): Evaluation {
    const first: Pass = { host, values, isHop };
    rules.apply(first);
    const named = normalizeHost(remoteOf(first, this.#account).hostName);
    const isSearched = isCanonicalized(values, named, proxyOf(values) !== undefined);
    const canonical: Canonical = isSearched ? this.canonicalNames.of(named, values) : { hostName: named };
    const { hostName, canonicalize, unresolved } = canonical;
    const redirected = values.hostName !== undefined || hostName !== named ||
      Boolean(canonicalize || unresolved || (isSearched && values.followsCnames));
    const final: Pass = { host, finalName: hostName, values, isHop };
    // Until the search has been made, the final pass could run a `Match exec` for the wrong name.
    if (!canonicalize && (this.#wantsFinalPass || first.wantsFinalPass || values.canonicalize)) rules.apply(final);
    let remote = remoteOf(final, this.#account);
    if (typeof values.user === "object") remote = { ...remote, user: this.#user(values.user, remote) };
    let route: HostRoute = { hostName, user: remote.user, port: remote.port, redirected };
    if (canonicalize || unresolved) route = { ...route, ...canonical };
    if (values.addressFamily && values.addressFamily !== "any") {
      route = { ...route, addressFamily: values.addressFamily };
    }
    if (this.spellingMatters(host)) route = { ...route, spellingMatters: true };
    const via = proxyOf(values);
    if (via) route = { ...route, proxy: expandTokens(via, tokensFor(this.#account, remote)), redirected: true };
    return { values, remote, route };
  }

  /** `ssh` holds an address against the patterns, and puts it in tokens, as it was typed. */
  spellingMatters(host: string): boolean {
    const usual = host.includes(":") ? canonicalAddress(host) ?? host : host;
    if (usual === host) return false;
    return this.#hasHostTokens ||
      this.#conditions.flatMap(hostPatternsOf).some((patterns) =>
        [host, host.toLowerCase()].some((text) => matchesList(text, patterns) !== matchesList(usual, patterns))
      );
  }

  #user(template: TokenText, remote: Remote): string {
    if (!/[%$]/.test(template.text)) return template.text;
    const tokens = tokensFor(this.#account, remote);
    const user = expandText(template, (letter) => "rC".includes(letter) ? undefined : tokens(letter), this.#account);
    if (user === template.text || /^(?!-)(?!.*\s-)[^\p{Cc}'`";&<>|(){}]+(?<!\\)$/u.test(user)) return user;
    throw invalidLine(template, "what User comes to is not a user's name", "Check its tokens and variables.");
  }
}

/** Letter case means nothing in a host, but it does in the zone of an IPv6 address. */
export function normalizeHost(host: string): string {
  const address = host.includes(":") ? canonicalAddress(host) : undefined;
  if (address?.includes(":")) return address;
  return host.includes("%") ? host : host.toLowerCase();
}

function proxyOf(values: Values): TokenText | undefined {
  const via = values.proxyCommand ?? values.proxyJump;
  return via && !isNone(via.text) ? via : undefined;
}
