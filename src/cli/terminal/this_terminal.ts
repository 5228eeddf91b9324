import type { Output } from "./output.ts";
import type { CallerTerminal } from "../../store/store.ts";

/**
 * Prints the session's leader and when it started, since the names of terminals are used again. Deno keeps /proc from
 * a program with named permissions, so a shell reads it. Fields 6 and 22 are the session and the start time.
 */
const DESCRIBE_SESSION = `
  if read -r stat < /proc/$$/stat; then
    set -- \${stat##*) }; session=$4
    read -r boot < /proc/sys/kernel/random/boot_id
    stat=; read -r stat < /proc/$session/stat; set -- \${stat##*) }
    echo $boot $session \${20}
  else
    ps -o stat= -o pid= -o lstart= -t $(ps -o tty= -p $$) | sed -n 's/^[^ ]*s[^ ]* //p'
  fi`;

/** The terminal that controls this process, wherever its streams lead. It is looked for only when it is needed. */
export function thisTerminal(out: Output): CallerTerminal {
  let found: { readonly id?: string } | undefined;
  let warned = false;
  return {
    id: () => (found ??= { id: sessionId() }).id,
    passedOver(own, newer) {
      if (!warned) out.warn(`this terminal's last job is ${own}; job ${newer} is newer, and was started elsewhere`);
      warned = true;
    },
  };
}

function sessionId(): string | undefined {
  try {
    Deno.openSync("/dev/tty").close();
    const { stdout } = new Deno.Command("/bin/sh", { args: ["-c", DESCRIBE_SESSION], stdin: "null" }).outputSync();
    return new TextDecoder().decode(stdout).trim().replace(/\W+/g, "-") || undefined;
  } catch {
    // There is no terminal, or Deno keeps it from this process.
    return undefined;
  }
}
