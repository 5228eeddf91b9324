import { foreignCode, type Reparsed } from "./languages.ts";
import type { Word } from "./scan.ts";

const SHELL = /^(?:(?:a|ba|da|k|mk|z|c|tc|fi|rba)?sh|\$\{?(?:SHELL|BASH|0)\}?)$/;
/** They run the text after one of these options as a program of their own language. */
const INTERPRETER = /^(?:python[\d.]*|perl|ruby|node|php|lua)$/;
/** They hand their words to a shell, or to its arithmetic. */
const PASSES_ON = /^(?:ssh|rsh|su|runuser|sg|watch|script|parallel|pdsh|clush|pssh|tmux|screen)$/;
/** These builtins do too, but as any other word they mean nothing. */
const BUILTINS = /^(?:trap|alias|let|declare|typeset|local)$/;
/** They never run their arguments, so `grep ssh` is not `ssh`. */
const RUNS_NOTHING =
  /^(?:[ef]?grep|cat|ls|echo|printf|test|\[|stat|head|tail|wc|du|cp|mv|rm|id|ps|pgrep|which|dpkg|rpm|journalctl|systemctl)$/;
/** What may stand before a command's name. */
export const PREFIX = /^(?:\w+=.*|[{!]|if|then|elif|else|while|until|do|command|builtin|time|sudo)$/s;
/** They do so only with one of these options. */
const PASSES_ON_WITH: readonly (readonly [RegExp, RegExp])[] = [
  [/^(?:sudo|doas)$/, /^(?:-[a-zA-Z]*[si]|--shell|--login)$/],
  [/^flock$/, /^(?:-c|--command)$/],
  [/^env$/, /^(?:-[a-z]*S|--split-string)/],
];
/** They run whatever reaches them, through a variable or a pipe too. */
const RUNS_ANYTHING = /^(?:eval|at|batch)$/;

/**
 * Where quoting once is not enough. Any word may name the program, so that `sudo`, `timeout`, `xargs` and
 * `find -exec` need no rules of their own. The cost is a refusal now and then that was not needed.
 */
export function* reparsed(commands: readonly (readonly Word[])[], readsHereDocument: boolean): Iterable<Reparsed> {
  for (const words of commands) {
    const first = words.findIndex(({ text }) => !PREFIX.test(text));
    for (const [index, word] of words.entries()) {
      const name = word.text.replace(/^.*\/s?bin\//s, "");
      if (index === first && RUNS_NOTHING.test(name)) break;
      const rest = words.slice(index + 1);
      const everywhere = { start: 0, end: Infinity, by: name };
      if (RUNS_ANYTHING.test(name) && (index === first || name === "eval")) yield everywhere;
      else if (/^(?:\.|source)$/.test(name) && index === first && !/^(?!\/dev\/|\/proc\/)./.test(rest[0]?.text ?? "")) {
        yield everywhere;
      } else if (SHELL.test(name) || INTERPRETER.test(name)) yield* script(name, rest, everywhere);
      else if (name === "[[" && rest.some(({ text }) => /^-(?:eq|ne|[lg][te]|v)$/.test(text))) {
        yield { start: 0, end: Infinity, by: "arithmetic" };
      } else if (PASSES_ON.test(name) || (BUILTINS.test(name) && index === first) || passesOnWith(name, rest)) {
        const takesVariables = rest.some(({ text }) => /[$`]/.test(text));
        // With no command of its own, as in `| ssh db`, it runs what it reads.
        const mayReadStdin = !BUILTINS.test(name) && commands.length > 1;
        yield takesVariables || mayReadStdin ? everywhere : { start: word.end, end: words.at(-1)!.end, by: name };
      } else yield* foreignCode(name, rest, words !== commands[0] || readsHereDocument);
    }
  }
}

function passesOnWith(name: string, rest: readonly Word[]): boolean {
  const option = PASSES_ON_WITH.find(([program]) => program.test(name))?.[1];
  return option !== undefined && rest.some(({ text }) => option.test(text));
}

/** Words after a script are its arguments, and stay text: `sh -c 'echo "$1"' sh {param}` is safe. */
function* script(name: string, rest: readonly Word[], everywhere: Reparsed): Iterable<Reparsed> {
  const option = rest.findIndex(({ text }) =>
    (SHELL.test(name) ? /^-[a-zA-Z]*c[a-zA-Z]*$/ : /^-[a-zA-Z]*[ceEr]/).test(text)
  );
  const program = rest.find(({ text }, index) =>
    index > option && !/^[-+]/.test(text) && !/^[-+][a-zA-Z]*[oO]$/.test(rest[index - 1]?.text ?? "")
  );
  if (option < 0) {
    if (!program || rest.some(({ text }) => /^(?:-s?|\/dev\/stdin)$/.test(text))) yield everywhere;
    return;
  }
  const by = `${name} ${rest[option].text.slice(0, 3)}`;
  // A variable other than its own arguments may carry a value into it, and a script may parse its arguments again.
  const opaque = /`|\$(?![\d@*#?$]|\{\d\})|\{\}|\b(?:eval|ssh|su|(?:ba|da|z)?sh)\b/.test(program?.text ?? "");
  yield opaque ? { ...everywhere, by } : { start: rest[option].start, end: (program ?? rest.at(-1)!).end, by };
}
