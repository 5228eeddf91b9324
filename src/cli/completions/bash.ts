import type { Grammar } from "./grammar.ts";
import { SH_OFFER, shLookups } from "./sh_lookups.ts";

/** It uses nothing of the bash-completion package, and no syntax that is newer than macOS's bash 3.2. */
export function bashScript(grammar: Grammar): string {
  return `# Completions for astu, from 'astu completions bash'.

${shLookups(grammar, ([word]) => word)}
${SH_OFFER}
_astu() {
  local line=\${COMP_LINE:0:COMP_POINT} rest word flag index last=-1
  local -a words reply
  # Bash splits words at = : and @ too. Join the parts that no space divides.
  for ((index = 0; index <= COMP_CWORD; index++)); do
    rest=\${line#"\${line%%[![:space:]]*}"}
    word=\${COMP_WORDS[index]}
    if ((index == COMP_CWORD)); then word=$rest; fi
    if [[ $index == 0 || $rest != "$line" ]]; then words[++last]=$word; else words[last]=\${words[last]}$word; fi
    line=\${rest:\${#word}}
  done
  local IFS=$' \\t\\n'
  _astu_offer "\${words[@]:1}"

  # $2 is what bash will replace, which holds the flag only where = does not split words.
  [[ $2 == "$flag"* ]] || flag=
  local typed=\${2#"$flag"} option=default action=file
  COMPREPLY=()
  case \${reply[0]} in
    menu | words)
      for word in "\${reply[@]:1}"; do
        if [[ $word == "$typed"* ]]; then COMPREPLY+=("$flag$word"); fi
      done
      ;;
    file | folder)
      if [[ \${reply[0]} == folder ]]; then option=dirnames action=directory; fi
      compopt -o $option 2>/dev/null && return
      while IFS= read -r word; do COMPREPLY+=("$flag$word"); done < <(compgen -A $action -- "$typed")
      ;;
  esac
}

# Before bash 4, a function cannot say afterwards that its words are the names of files.
if type compopt >/dev/null 2>&1; then complete -F _astu astu; else complete -o filenames -F _astu astu; fi
`;
}
