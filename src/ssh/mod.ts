/**
 * The SSH client that astu itself uses. It reads ssh_config, follows jump hosts and checks host keys as the command does.
 *
 * ```ts
 * import { connect } from "astu/ssh";
 *
 * await using client = await connect("web1");
 * const { stdout, success } = await client.exec("uname -s");
 * console.log(success ? stdout : "it failed");
 * ```
 *
 * @module
 */
export { AstuError, type ErrorCode, type Failure } from "../base/error.ts";
export type { SshClient } from "./library/client.ts";
export type { ShellOptions } from "./library/sessions.ts";
export type { SpawnOptions } from "./library/sessions.ts";
export { connect, loginMethods } from "./library/connect.ts";
export type { ConnectionDetails, SocketAddress } from "./library/details.ts";
export type { ExecResult } from "./library/exec.ts";
export type { ExecOptions } from "./library/sessions.ts";
export type { ConnectOptions, HostKey, HostKeyQuestion, PreferredAlgorithms, Prompt } from "./library/options.ts";
export type { ExitStatus, RemoteProcess } from "./library/process.ts";
export type { SessionOptions, TerminalOptions } from "./library/sessions.ts";
export type { RemoteDirEntry, RemoteFileInfo, Sftp, TransferOptions, WriteOptions } from "./sftp/sftp.ts";
