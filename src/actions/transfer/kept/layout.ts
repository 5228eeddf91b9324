import { createHash } from "node:crypto";
import type { TokenValues } from "../../../base/tokens.ts";
import type { Description } from "../push/describe.ts";

/** What one task may keep, and what a user's store on a host may hold. */
export const MOST_KEPT_BYTES = 256 * 2 ** 20;
const MOST_STORED_KIB = 2 ** 20;
const MOST_JOBS = 20;

/**
 * One attempt of one task is a folder `STORE/JOB/HOST-TIME-TASK-KIB`. It holds `base` (the folder that the push worked
 * in), `record` (this, as JSON), the copies under `old`, `owed` until `--then` has passed, and `undone` after a
 * rollback. It is a stored format.
 */
export interface KeptRecord {
  readonly version: 1;
  readonly changes: readonly KeptChange[];
  /** `--then`, with its tokens filled. */
  readonly command?: string;
}

export interface KeptChange {
  readonly name: string;
  /** From `base`. */
  readonly path: string;
  readonly kind: string;
  /** What the push left: a file's SHA-256, or where a link leads. */
  readonly content: string;
  /** `same` is where only its mode, owner or time was set. */
  readonly was: "absent" | "file" | "link" | "same";
  readonly old?: Pick<Description, "mode" | "owner" | "mtime" | "size">;
  /** From the attempt's folder. Absent where it was too big. */
  readonly copy?: string;
  readonly inPlace?: boolean;
}

/** Whose attempts are meant. Without `task`, all of the job's on this host. */
export interface KeptKey {
  readonly job: string;
  readonly host: string;
  readonly task?: number;
}

/** Several hosts may share one home. */
export function keptHost({ host = "" }: Pick<TokenValues, "host">): string {
  return createHash("sha256").update(host).digest("hex").slice(0, 12);
}

/** A shell pattern for the attempts in `$store`, which it lists oldest first. */
export function attemptsOf({ job, host, task }: KeptKey): string {
  return `"$store"/${job}/${host}-*-${task ?? "*"}-*`;
}

/**
 * `each_store CMD` runs CMD with `$store` set to each place for copies that is this user's own, until it succeeds. A
 * home that a web server may serve is none. `prune JOB` drops the oldest other jobs. As a rule neither starts a process.
 */
export const KEPT_TOOLS = `making=
each_store() {
  for store in "$HOME/.local/state/astu/kept" "/var/tmp/astu-kept-$me"; do
    case $store in /.local/*|/var/www/*|/srv/*|[!/]*) continue;; esac
    if [ -n "$making" ] && [ ! -d "$store" ]; then
      case $store in "$HOME"/*) [ -O "$HOME" ] || continue;; esac
      mkdir -p "$store" 2>/dev/null
    fi
    [ ! -h "$store" ] && [ -O "$store" ] && "$@" && return
  done
  return 1
}
prune() {
  spared=$store/$1 jobs=0 kib=0; set --
  for job in "$store"/*; do set -- "$job" "$@"; done
  for job; do
    for attempt in "$job"/*; do case \${attempt##*-} in ''|*[!0-9]*) ;; *) kib=$((kib + \${attempt##*-}));; esac; done
    [ $((jobs += 1)) -le ${MOST_JOBS} ] && [ $kib -le ${MOST_STORED_KIB} ] || [ "$job" = "$spared" ] || rm -rf "$job"
  done
}`;
