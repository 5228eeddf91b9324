import { createHash } from "node:crypto";

const hex = (digits: number): string => "[0-9a-f]".repeat(digits);

/**
 * `sweep FOLDER...` removes the temporary files of pushes that have ended. A name tells whose it is. Where that is
 * another machine that shares the folder, only a day's age shows that its push is over. 0.1.0's names tell nothing.
 */
export const SWEEP = `runs() {
  if [ -d /proc/$1 ]; then ! grep -q ') Z ' /proc/$1/stat; else kill -0 $1 || ps -p $1; fi >/dev/null 2>&1
}
sweep() {
  ended=$$
  for folder; do for name in "$folder"/.astu-*; do
    case \${name##*/} in
      .astu-$machine-[0-9]*-${hex(12)}-[0-9]*)
        pid=\${name##*/.astu-$machine-}; pid=\${pid%%[!0-9]*}
        if [ $pid = $$ ] || [ $pid = $ended ] || ! runs $pid; then ended=$pid; rm -f "$name"; fi;;
      .astu-${hex(8)}-[0-9]*-${hex(12)}-[0-9]*) find "$name" -prune -ctime +0 -exec rm -f {} +;;
      .astu-${hex(12)}-[0-9]*) rm -f "$name";;
    esac
  done; done 2>/dev/null
}`;

/** Says the shell's process ID, and then what tells apart the sets of processes that one can be of. */
export const WHO_RUNS = 'say $$; say "$(uname -n; readlink /proc/self/ns/pid 2>/dev/null)"';

/** The names of one push's temporary files, which nobody can foresee. */
export class TempNames {
  /** For `$machine`, which `sweep` reads. */
  readonly machine: string;
  readonly #start: string;
  #count = 0;

  constructor(pid: number, processes: string) {
    this.machine = createHash("sha256").update(processes).digest("hex").slice(0, 8);
    this.#start = `.astu-${this.machine}-${pid}-${crypto.randomUUID().slice(-12)}`;
  }

  next(folder: string): string {
    return `${folder}/${this.#start}-${this.#count++}`;
  }
}
