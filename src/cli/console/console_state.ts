import type { RunActionOptions } from "../../actions/run.ts";
import type { Sudo } from "../../actions/shell/sudo.ts";
import { AstuError } from "../../base/error.ts";
import type { JobRequest } from "../../jobs/request.ts";
import type { Job } from "../../store/records.ts";
import type { Arguments } from "../arguments.ts";
import type { JobSecrets } from "../job/job_secrets.ts";
import type { HostSet } from "./host_set.ts";
import type { Keyboard } from "./keyboard.ts";

/** What lasts from one line of a console to the next. */
export class ConsoleState {
  /** The console's own command line. */
  readonly args: Arguments;
  readonly hosts: HostSet;
  readonly secrets: JobSecrets;
  /** Absent where the lines come from a script. */
  readonly keyboard?: Keyboard;
  readonly env = new Map<string, string>();
  /** The error that each target that cannot be reached was last said to have, by its identity. */
  readonly down = new Map<string, string>();
  /** How `:diff` last numbered its variants and `:freq` its rows, and after which line. */
  readonly numbered = new Map<string, { job?: Job; field: string; isPlain: boolean }>();
  request: Omit<JobRequest, "action">;
  cwd?: string;
  previousCwd?: string;
  sudo?: Sudo;
  lastJob?: Job;

  constructor(parts: Pick<ConsoleState, "args" | "hosts" | "secrets" | "keyboard" | "request">) {
    ({ args: this.args, hosts: this.hosts, secrets: this.secrets, keyboard: this.keyboard, request: this.request } =
      parts);
  }

  /** How each line's command runs. */
  get runOptions(): Pick<RunActionOptions, "cwd" | "sudo" | "env"> {
    return { cwd: this.cwd, sudo: this.sudo, env: [...this.env] };
  }

  /** The job that `:freq` and `:only` look at. */
  get answered(): Job {
    if (this.lastJob) return this.lastJob;
    throw new AstuError("JOB_NOT_FOUND", "this console has run no command yet", { suggestion: "Type one first." });
  }
}
