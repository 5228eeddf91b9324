/** Defines `describe`, which prints a mode, time, size and owner with the `stat` of GNU, BusyBox or BSD. */
export const DESCRIBE = `unset TAR_OPTIONS TAPE CDPATH POSIXLY_CORRECT; LC_ALL=C; export LC_ALL
if stat -c %a / >/dev/null 2>&1
then describe() { stat -L -c '%a %Y %s %u:%g' "$@"; }
else describe() { stat -L -f '%Mp%Lp %m %z %u:%g' "$@"; }
fi`;

/** A line that `describe` printed. */
export interface Description {
  readonly mode: number;
  readonly mtime: number;
  readonly size: number;
  readonly owner: string;
}

export function parseDescription(line: string): Description | undefined {
  const [, mode, mtime, size, owner] = /^([0-7]{1,5}) (-?\d{1,12}) (\d{1,16}) (\d+:\d+)$/.exec(line) ?? [];
  return owner ? { mode: parseInt(mode, 8), mtime: Number(mtime), size: Number(size), owner } : undefined;
}
