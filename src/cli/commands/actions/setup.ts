import { fromHome } from "../../../base/absolute_path.ts";
import { setupAction } from "../../../actions/setup.ts";
import { keyToInstall } from "../../../ssh/keys/key_to_install.ts";
import { act, ACTION_FLAGS } from "../../job/act.ts";
import type { Command } from "../../command.ts";
import { IDENTITY } from "../../flags/ssh.ts";
import { localUser } from "../../../base/local_user.ts";

export const command: Command = {
  description: "Add your public key to ~/.ssh/authorized_keys on each target, then prove it by logging in with that " +
    "key alone. The key is the first -i, else your default key. If you have none, an ed25519 key is made.",
  flagGroups: ACTION_FLAGS,
  examples: ["astu setup -T 'web[1-9]' --ask-pass", "astu setup -T 'web[1-9]' -i ~/.ssh/new_key -i ~/.ssh/old_key"],
  run(args, cli) {
    const [named] = args.all(IDENTITY);
    const home = cli.env.HOME ?? "/";
    const key = keyToInstall(named && fromHome(named, home), home, `${localUser(cli.env)}@astu`);
    return act(setupAction({ keyFile: key.path, line: key.line, fingerprint: key.fingerprint }, key.save), args, cli);
  },
};
