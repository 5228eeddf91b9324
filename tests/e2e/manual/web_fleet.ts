import { join } from "node:path";
import { type Fleet, startFleet } from "../../support/fleet.ts";

/** The lab gives webN the address 127.0.9.N, so the address that was dialled picks the host's home. */
const ENTER_HOST = `set -- $SSH_CONNECTION; cd "$HOME/$3" && HOME=$PWD && PATH=$PWD/bin:$PATH`;

const APP = `case $1 in
  health) [ ! -e maintenance ] || { echo in maintenance; exit 1; } ;;
  restart) echo restarted ;;
  reindex) sleep 3; echo indexed ;;
  *) exit 2 ;;
esac`;

/** The manual's hosts web[1-9], on a real sshd, with `astu` and an `ssh` that knows them on the PATH. */
export async function startWebFleet(): Promise<Fleet> {
  const fleet = await startFleet(0, { sshdConfig: [`ForceCommand ${ENTER_HOST} && eval "$SSH_ORIGINAL_COMMAND"`] });
  const program = (path: string, text: string) => Deno.chmodSync(fleet.write(path, `#!/bin/sh\n${text}\n`), 0o755);
  for (let n = 1; n <= 9; n++) {
    const home = join(fleet.root, `sshd/home/127.0.9.${n}`);
    fleet.write(`${home}/app.conf`, `listen 443\nworkers ${n === 5 || n === 6 ? 4 : 16}\n`);
    program(`${home}/app`, APP);
    program(`${home}/bin/uname`, n === 7 || n === 8 ? "echo 5.10.0-33-amd64" : "echo 6.1.0-28-amd64");
    program(`${home}/bin/df`, `echo Use%; echo ' ${n === 6 ? 97 : 40}%'`);
    if (n === 5) fleet.write(`${home}/maintenance`, "");
  }
  fleet.write("src/main.c", "int main(void) {}\n");

  const bin = join(fleet.root, "bin");
  program(`${bin}/astu`, `exec '${fleet.command[0]}' "$@"`);
  // ssh takes the home from the password file, not from HOME.
  program(`${bin}/ssh`, `PATH='${fleet.env.PATH}' exec ssh -F '${fleet.sshConfig}' "$@"`);
  fleet.env.PATH = `${bin}:${fleet.env.PATH}`;
  return fleet;
}
