import { setImmediate } from "node:timers/promises";
import { flag, whole } from "../../../base/check_options.ts";
import { AstuError } from "../../../base/error.ts";
import { anyText, checkArgument, checkOptionsOf } from "../option_rules.ts";
import type { Handler } from "../session.ts";
import { answer } from "./sftp/answer.ts";
import { ConfinedFolder } from "./sftp/confined_folder.ts";
import { FolderAccess } from "./sftp/folder_access.ts";
import { packets } from "./sftp/packets.ts";

/** Most requests never wait, so a session that sends many has to give the others a turn. */
const TURN_MS = 10;

export interface SftpFolderOptions {
  /** Refuses every change. */
  readonly readOnly?: boolean;
  /** Serves files that have several names, though another of them may be outside the folder. */
  readonly allowHardLinks?: boolean;
  /** How many files and directories one session may hold open, by default 64. */
  readonly maxHandles?: number;
}

/** An SFTP subsystem whose `/` is `folder`. No path or link reaches anything outside it. */
export function sftpFolder(folder: string, options: SftpFolderOptions = {}): Handler {
  checkArgument("sftpFolder", "folder", folder, anyText);
  checkOptionsOf("sftpFolder", options, { readOnly: flag, allowHardLinks: flag, maxHandles: whole(1) });
  const { readOnly = false, allowHardLinks = false, maxHandles = 64 } = options;
  const confined = new ConfinedFolder(folder);
  return async (session) => {
    using access = new FolderAccess(confined, { readOnly, allowHardLinks, maxHandles });
    let turnStart = performance.now();
    try {
      for await (const packet of packets(session.stdin)) {
        if (session.signal.aborted) return 1;
        await session.stdout.write(await answer(packet, { folder: confined, access, maxHandles }));
        if (performance.now() - turnStart < TURN_MS) continue;
        await setImmediate();
        turnStart = performance.now();
      }
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      await session.stderr.write(`error: ${error.message}\n`);
      return 1;
    }
  };
}
