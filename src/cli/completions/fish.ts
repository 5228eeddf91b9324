import type { Grammar, Lookup } from "./grammar.ts";

/** The same walk as in sh_lookups.ts, in fish's language. */
export function fishScript({ command, value, operand, menu }: Grammar): string {
  const entries: Lookup = menu.map(([keys, items]) => [keys, items.map((item) => item.join("\t"))]);
  const lookups = Object.entries({ command, value, operand, menu: entries });
  return `# Completions for astu, from 'astu completions fish'.

${lookups.map(([name, lookup]) => fishFunction(name, lookup)).join("\n")}
function __astu_offer
    set -l command astu
    set -l count 0
    set -l awaited
    set -l ended
    for word in (commandline -opc)[2..-1]
        if set -q awaited[1]
            set awaited
        else if not set -q ended[1]; and test "$word" = --
            set ended 1
        else if not set -q ended[1]; and string match -qr -- '^-.' $word
            __astu_value "$command $word" >/dev/null; and set awaited $word
        else if not __astu_menu "$command commands" >/dev/null
            # Flags may follow a shell command only if it is one word that holds white space.
            if contains shell (__astu_operand "$command $count")[1]; and not string match -qr -- '\\s' $word
                set ended 1
            end
            set count (math $count + 1)
        else if test "$word" != help
            set command (__astu_command "$command $word"); or return
        end
    end
    set -l typed (commandline -ct)
    if set -q awaited[1]
        __astu_value "$command $awaited"
    else if set -q ended[1]
        __astu_operand "$command $count" | string match -r '^(?:file|folder)$'
    else if set -l flag (string match -r -- '^--[^=]+(?==)' "$typed")
        __astu_value "$command $flag"
    else if string match -q -- '-*' "$typed"
        echo words
        __astu_menu $command
    else if __astu_menu "$command commands" >/dev/null
        echo words
        __astu_menu "$command commands"
    else
        __astu_operand "$command $count"
    end
end

function __astu_candidates
    set -l offer (__astu_offer)
    set -l typed (commandline -ct)
    set -l flag (string match -r -- '^--[^=]+=' "$typed")
    switch "$offer[1]"
        case words
            printf '%s\\n' "$flag"$offer[2..-1]
        case folder
            printf '%s\\n' "$flag"(__fish_complete_directories (string replace -r -- '^--[^=]+=' '' "$typed"))
    end
end

complete -c astu -e
complete -c astu -f -a '(__astu_candidates)'
complete -c astu -n 'contains file (__astu_offer)[1]' -F
`;
}

function fishFunction(name: string, lookup: Lookup): string {
  const words = (list: readonly string[]): string =>
    list.map((word) => `'${word.replace(/['\\]/g, "\\$&")}'`).join(" ");
  const cases = lookup.map(([keys, answer]) =>
    `        case ${words(keys)}\n            printf '%s\\n' ${words(answer)}\n`
  );
  return `function __astu_${name}\n    switch $argv[1]\n${
    cases.join("")
  }        case '*'\n            return 1\n    end\nend\n`;
}
