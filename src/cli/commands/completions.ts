import type { Command } from "../command.ts";
import { bashScript } from "../completions/bash.ts";
import { fishScript } from "../completions/fish.ts";
import { readGrammar } from "../completions/grammar.ts";
import { zshScript } from "../completions/zsh.ts";
import { ExitCode } from "../exit_code.ts";
import { oneOf, usage } from "../flag.ts";

const SHELLS = ["bash", "zsh", "fish"] as const;
const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export const command: Command = {
  description: "Print a script that makes Tab complete astu's commands, flags and values in a shell.",
  operands: { usage: SHELLS.join("|"), choices: SHELLS },
  flagGroups: [],
  formats: ["text", "json"],
  opensStoreItself: true,
  examples: [
    "astu completions bash > ~/.astu.bash && echo '. ~/.astu.bash' >> ~/.bashrc",
    "astu completions zsh > ~/.astu.zsh && echo '. ~/.astu.zsh' >> ~/.zshrc",
    "astu completions fish > ~/.config/fish/completions/astu.fish",
  ],
  async run({ operands }, cli) {
    if (operands.length !== 1) {
      throw usage("completions takes the name of one shell", `Choose from ${SHELLS.join(", ")}.`);
    }
    const shell = oneOf(operands[0], SHELLS);
    const script = SCRIPTS[shell](await readGrammar());
    const record = { shell, script };
    cli.out.show({
      text: () => [script],
      data: () => record,
      rows: () => ({ columns: Object.keys(record), records: [record] }),
    });
    return ExitCode.Ok;
  },
};
