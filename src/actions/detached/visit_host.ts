import { AstuError } from "../../base/error.ts";
import { singleQuote } from "../../base/shell/shell_quote.ts";
import { type Session, UNHEARD } from "../../drivers/driver.ts";
import type { HostVisit } from "../../engine/detached/visit.ts";
import type { Program, Wrapper } from "../shell/wrapper.ts";
import { garbled } from "../transfer/answer_reader.ts";
import { makeFolder, PRELUDE, REFUSALS, uploadScript } from "./folder_script.ts";
import { followerScript } from "./follower_script.ts";
import { FrameReader } from "./frame_reader.ts";
import { IS_UNCLAIMED } from "./layout.ts";
import { readEnd } from "./read_end.ts";
import { launchScript, VOID_UNCLAIMED } from "./launch_script.ts";

/** The command starts only once astu has stored where its folder is. */
const AWAIT_GO = `printf 'ready %s\\n' "$astu_run"
read -r astu_answer && [ "$astu_answer" = go ] || exit 1`;

/** Starts a detached program where that is still to be done, and goes as far with it as the visit asks. */
export async function visitHost(session: Session, wrapper: Wrapper, program: Program, visit: HostVisit): Promise<void> {
  const name = `${visit.name}.${crypto.randomUUID().slice(-8)}`;
  let { folder } = visit;
  if (folder === undefined && visit.stdin) {
    const script = uploadScript(name, visit.stdin.size);
    await converse(session, wrapper, script, visit, heeded(visit.stdin.read(), visit), (_word, path) => {
      folder = path;
    });
    if (folder === undefined) throw garbled();
  }

  const { readable, writable } = new TransformStream<string, Uint8Array>({
    transform: (line, output) => output.enqueue(new TextEncoder().encode(`${line}\n`)),
  });
  const answers = writable.getWriter();
  const answer = (line: string): void => void answers.write(line).catch(() => {});
  let isSettled = false;
  try {
    await converse(session, wrapper, visitScript(name, folder, program, visit), visit, readable, async (word, rest) => {
      if (word === "ready") {
        await visit.willStart(rest);
        answer("go");
      } else if (word === "found") {
        isSettled = visit.purpose !== "follow" && visit.purpose !== "cancel";
        visit.found();
      } else if (word === "end") {
        await visit.ended(readEnd(rest.split(" "), program, visit.limits.timeout, visit.cancels));
        isSettled = true;
        answer("stored");
      } else throw garbled();
    });
  } finally {
    answers.close().catch(() => {});
  }
  if (!isSettled) throw brokeOff();
}

function visitScript(name: string, folder: string | undefined, program: Program, visit: HostVisit): string {
  const { purpose, cancels, offsets, limits } = visit;
  const onlyLooks = purpose === "check" || purpose === "look";
  return [
    PRELUDE,
    folder === undefined ? makeFolder(name) : `astu_run=${singleQuote(folder)}`,
    `astu_unsent=${visit.folder === undefined ? 1 : ""}`,
    '[ -d "$astu_run" ] || { echo end gone; exit; }',
    'astu_is_here "$astu_run" || astu_fail elsewhere',
    // After a restart the claim may have been lost with the rest of what was not yet on the disk.
    `if ${IS_UNCLAIMED} && [ "$astu_was" = "$astu_boot" ]; then`,
    cancels ? ":" : onlyLooks ? "echo found; exit" : launchScript(program, limits, { gate: AWAIT_GO }),
    "fi",
    VOID_UNCLAIMED,
    "echo found",
    purpose === "start" ? '[ ! -e "$astu_run/begun" ] || exit 0' : "",
    followerScript({ purpose, cancels, offsets, maxOutput: limits.maxOutput }),
  ].join("\n");
}

/** Runs a script to its end, and passes on its output and its own lines. It throws what they throw. */
async function converse(
  session: Session,
  wrapper: Wrapper,
  body: string,
  visit: HostVisit,
  stdin: AsyncIterable<Uint8Array>,
  hear: (word: string, rest: string) => void | Promise<void>,
): Promise<void> {
  const reader = new FrameReader();
  const failed = new AbortController();
  const signal = AbortSignal.any([visit.signal, failed.signal]);
  const take = async (chunk: Uint8Array): Promise<void> => {
    for (const frame of reader.take(chunk)) {
      if (signal.aborted) return;
      if (typeof frame !== "string") {
        await visit.output(frame.stream, frame.offset, frame.bytes);
        continue;
      }
      const [, word, rest] = /^(\S*) ?(.*)$/s.exec(frame)!;
      if (word !== "fail") await hear(word, rest);
      else if (!Object.hasOwn(REFUSALS, rest)) throw garbled();
      else throw new AstuError(REFUSALS[rest].code, REFUSALS[rest].message, REFUSALS[rest]);
    }
  };
  let taken = Promise.resolve();
  const stdout = (chunk: Uint8Array): Promise<void> => {
    visit.heard();
    return taken = taken.then(() => take(chunk)).catch((error) => failed.abort(error));
  };
  const exit = await wrapper.run(session, { body }, visit, { ...UNHEARD, stdin, stdout }, signal).finally(() => taken);
  signal.throwIfAborted();
  if (exit.kind === "lost") throw exit.error;
  if (exit.kind !== "exited" || exit.code !== 0) throw brokeOff();
}

async function* heeded(bytes: AsyncIterable<Uint8Array>, visit: HostVisit): AsyncIterable<Uint8Array> {
  for await (const chunk of bytes) {
    visit.heard();
    yield chunk;
  }
}

function brokeOff(): AstuError {
  return new AstuError("CONNECTION_FAILED", "astu's shell on the target ended early", {
    suggestion: "The target may be shutting down, or short of processes.",
  });
}
