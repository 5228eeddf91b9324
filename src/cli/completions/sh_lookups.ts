import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Described, Grammar, Lookup } from "./grammar.ts";

/** The grammar as functions for bash and zsh. Each sets the array `reply`, or fails, and so costs no subshell. */
export function shLookups({ command, value, operand, menu }: Grammar, entry: (item: Described) => string): string {
  const lookups = { command, value, operand, menu: menu.map(([keys, items]) => [keys, items.map(entry)] as const) };
  return Object.entries(lookups).map(([name, lookup]) => shFunction(name, lookup)).join("\n");
}

function shFunction(name: string, lookup: Lookup): string {
  const pattern = (key: string): string => key.endsWith("*") ? `${shellQuote(key.slice(0, -1))}*` : shellQuote(key);
  const cases = lookup.map(([keys, answer]) =>
    `    ${keys.map(pattern).join("|")}) reply=(${answer.map(shellQuote).join(" ")}) ;;\n`
  );
  return `_astu_${name}() {\n  case $1 in\n${cases.join("")}    *) reply=(text); return 1 ;;\n  esac\n}\n`;
}

/**
 * `_astu_offer WORD...` reads the words after `astu`, the last of which is being typed. It sets `reply` to the offer,
 * and `flag` to the `--flag=` that the last word starts with. An offer may also be `menu`, before a menu's entries.
 */
export const SH_OFFER = `_astu_offer() {
  local command=astu count=0 awaited= ended= word
  flag=
  while (($# > 1)); do
    word=$1
    shift
    if [[ -n $awaited ]]; then
      awaited=
    elif [[ -z $ended && $word == -- ]]; then
      ended=1
    elif [[ -z $ended && $word == -?* ]]; then
      if _astu_value "$command $word"; then awaited=$word; fi
    elif ! _astu_menu "$command commands"; then
      _astu_operand "$command $count"
      # Flags may follow a shell command only if it is one word that holds white space.
      if [[ \${reply[*]} == shell && $word != *[[:space:]]* ]]; then ended=1; fi
      count=$((count + 1))
    elif [[ $word != help ]]; then
      _astu_command "$command $word" || return
      command=\${reply[*]}
    fi
  done
  if [[ -n $awaited ]]; then
    _astu_value "$command $awaited"
  elif [[ -n $ended ]]; then
    _astu_operand "$command $count"
    if [[ \${reply[*]} == words* ]]; then reply=(text); fi
  elif [[ $1 == --*=* ]]; then
    flag=\${1%%=*}=
    _astu_value "$command \${1%%=*}"
  elif [[ $1 == -* ]] && _astu_menu "$command" || _astu_menu "$command commands"; then
    reply=(menu "\${reply[@]}")
  else
    _astu_operand "$command $count"
  fi
}
`;
