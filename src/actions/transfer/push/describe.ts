/** A line that the target's `describe` printed. */
export interface Description {
  readonly mode: number;
  readonly mtime: number;
  readonly size: number;
  /** How many names it has. */
  readonly links: number;
  /** `DEVICE:INODE` */
  readonly inode: string;
  /** `UID:GID` */
  readonly owner: string;
  /** `USER:GROUP` */
  readonly ownerNames: string;
}

const LINE = /^([0-7]{1,5}) (-?\d{1,12}) (\d{1,16}) (\d+) (-?\d+:\d+) (\d+:\d+) (.*)$/;

export function parseDescription(line: string): Description | undefined {
  const [, mode, mtime, size, links, inode, owner, ownerNames] = LINE.exec(line) ?? [];
  if (!owner) return undefined;
  const numbers = { mode: parseInt(mode, 8), mtime: Number(mtime), size: Number(size), links: Number(links) };
  return { ...numbers, inode, owner, ownerNames };
}
