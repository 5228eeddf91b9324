/**
 * An SSH door for an application. It lets no one in until it is told whom.
 *
 * ```ts
 * import { serveSsh } from "astu/ssh/server";
 *
 * await using server = await serveSsh({
 *   port: 0,
 *   auth: { authorizedKeys: `${Deno.env.get("HOME")}/.ssh/id_ed25519.pub` },
 *   exec: ({ user, command, stdout }) => stdout.write(`${user} asked for ${command}\n`),
 * });
 * console.log(`Try: ssh -p ${server.port} localhost status`);
 * // An application would now await server.finished.
 * ```
 *
 * @module
 */
export { AstuError, type ErrorCode, type Failure } from "../../base/error.ts";
export type { PreferredAlgorithms } from "../preferred_algorithms.ts";
export type { ConnectionInfo, ServerEvent } from "./events.ts";
export { childProcess, type ChildProcessOptions } from "./handlers/child_process.ts";
export { echoHandler } from "./handlers/echo_handler.ts";
export { inWorker } from "./handlers/in_worker.ts";
export { loggingListener } from "./logging_listener.ts";
export { javascriptRepl, type JavascriptReplOptions } from "./handlers/javascript_repl.ts";
export { type LineCallback, type LineContext, lineShell, type LineShellOptions } from "./handlers/line_shell.ts";
export { messageHandler, type MessageHandlerOptions } from "./handlers/message_handler.ts";
export { sftpFolder, type SftpFolderOptions } from "./handlers/sftp_folder.ts";
export type {
  Admission,
  Check,
  ForUsers,
  InteractiveAttempt,
  KeyAttempt,
  LoginAttempt,
  PasswordAttempt,
  ServerAuth,
  ServerLimits,
  ServerOptions,
} from "./options.ts";
export type { LoginMethod } from "./events.ts";
export type { Peer } from "./events.ts";
export { serveSsh, type SshServer } from "./server.ts";
export type { Caller, ExecSession, Handler, Pty, ServerSession, SessionOutput } from "./session.ts";
