import type { Grammar } from "./grammar.ts";
import { SH_OFFER, shLookups } from "./sh_lookups.ts";

/** It works both as a file named `_astu` in `$fpath`, and sourced. */
export function zshScript(grammar: Grammar): string {
  return `#compdef astu
# Completions for astu, from 'astu completions zsh'.

${shLookups(grammar, ([word, description]) => `${word}:${description.replaceAll("\\", "\\\\")}`)}
${SH_OFFER}
_astu() {
  local flag kind expl
  local -a reply
  _astu_offer "\${(@)words[2,CURRENT-1]}" "$PREFIX"
  [[ -z $flag ]] || compset -p \${#flag}
  kind=$reply[1]
  shift reply
  case $kind in
    menu) _describe 'command or flag' reply ;;
    words) _wanted values expl value compadd -a reply ;;
    file) _files ;;
    folder) _path_files -/ ;;
    *) return 1 ;;
  esac
}

if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
  _astu "$@"
else
  (($+functions[compdef])) || { autoload -Uz compinit && compinit }
  compdef _astu astu
fi
`;
}
