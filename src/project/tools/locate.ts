import { singleQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import { askSh } from "./ask.ts";

/** Where installers put programs, and only a profile adds to the PATH. */
const USUAL_FOLDERS = [
  ...[".local/bin", "bin", ".cargo/bin", "go/bin", ".deno/bin", ".bun/bin", ".volta/bin", ".pyenv/shims"],
  ...[".rbenv/shims", ".asdf/shims", ".local/share/mise/shims", ".nix-profile/bin", ".nvm/versions/node/*/bin"],
].map((folder) => `"$HOME"/${folder}`).concat([
  ...["/usr/local/bin", "/usr/bin", "/bin", "/usr/local/sbin", "/usr/sbin", "/sbin", "/usr/local/go/bin"],
  ...["/opt/homebrew/bin", "/home/linuxbrew/.linuxbrew/bin", "/opt/local/bin", "/snap/bin", "/usr/local/cuda/bin"],
]);

/** A profile may wait for something that never comes. */
const PATIENCE_MS = 5000;

/** A tool that commands do not find. */
export interface MissingTool {
  readonly tool: string;
  /** The folder that holds it, where it is only off the PATH. The home folder is written `~`. */
  readonly folder?: string;
}

/** Looks for tools in the usual folders, and on the PATH that a person gets by logging in. */
export async function locateTools(
  session: Session,
  tools: readonly string[],
  signal: AbortSignal,
): Promise<MissingTool[]> {
  if (tools.length === 0) return [];
  const search = async (folders: string, until: AbortSignal): Promise<(string | undefined)[]> => {
    const script = `${folders}
      n=0
      for tool in ${tools.map(singleQuote).join(" ")}; do
        for d do
          [ -f "$d/$tool" ] && [ -x "$d/$tool" ] || continue
          case $d in "$HOME"/*) d="~\${d#"$HOME"}";; /*) ;; *) continue;; esac
          printf '%s\\n' "$n $d"; break
        done
        n=$((n + 1))
      done`;
    const lines = await askSh(session, script, until);
    return tools.map((_, n) => lines.find((line) => line.startsWith(`${n} `))?.slice(`${n} `.length));
  };
  const usual = await search(`set -- ${USUAL_FOLDERS.join(" ")}`, signal);
  const atLogin = usual.every(Boolean) ? [] : await search(
    `path=$("\${SHELL:-sh}" -l -i -c 'echo; env' </dev/null 2>/dev/null | sed -n 's/^PATH=//p' | tail -n 1)
     set -f; IFS=:; set -- $path`,
    AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]),
  ).catch((error) => {
    if (error instanceof DOMException && error.name === "TimeoutError" && !signal.aborted) return [];
    throw error;
  });
  return tools.map((tool, n) => ({ tool, folder: usual[n] ?? atLogin[n] }));
}
