import { Buffer } from "node:buffer";
import { Announcement } from "../../base/announcement.ts";
import { encodeScript } from "../../base/encode_script.ts";
import type { ExecStream } from "../../k8s/exec_stream.ts";

/** Turns lines back into bytes, up to an empty one. It uses only what every shell has built in. */
const UNFRAME = 'echo $$; while IFS= read -r line && [ -n "$line" ]; do printf %b "$line"; done';

/**
 * The command is sent before the protocol is agreed, so the first line of stdin says how the rest will come. The
 * reader is stopped with SIGPIPE, of which a shell says nothing.
 */
const WITH_STDIN = `read -r astu_mode || exit 1; [ "$astu_mode" = framed ] || exec sh -c -- "$1"; ` +
  `sh -c '${UNFRAME}' 2>/dev/null | { read -r astu_reader; sh -c -- "$1"; astu_code=$?; ` +
  "kill -s PIPE $astu_reader 2>/dev/null; exit $astu_code; }";

/** Starts a command through a container's shell, which first says its process ID, since the API has no way to kill. */
export class Launcher {
  readonly announcement = new Announcement();
  readonly words: readonly string[];

  constructor(command: string, withStdin: boolean) {
    const start = withStdin ? WITH_STDIN : 'exec sh -c -- "$1"';
    this.words = ["sh", "-c", this.announcement.prefix + start, "sh", command];
  }
}

/** Stdin for a launcher. Protocol v4 cannot end it, so there it is sent as lines, with an empty one for its end. */
export async function* launcherInput(stdin: AsyncIterable<Uint8Array>, stream: ExecStream): AsyncIterable<Uint8Array> {
  if (stream.canEndInput) {
    yield Buffer.from("plain\n");
    return yield* stdin;
  }
  yield Buffer.from("framed\n");
  for await (const chunk of stdin) if (chunk.length > 0) yield Buffer.from(`${encodeScript(chunk)}\n`);
  yield Buffer.from("\n");
}
