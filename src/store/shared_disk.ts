/** What Linux's statfs calls the file systems that several machines may mount. FUSE stands for sshfs and the like. */
const SHARED_TYPES: Readonly<Record<string, number>> = {
  nfs: 0x6969,
  lustre: 0x0bd00bd0,
  gpfs: 0x47504653,
  beegfs: 0x19830326,
  panfs: 0xaad7aaea,
  wekafs: 0x18031977,
  orangefs: 0x20030528,
  ceph: 0x00c36400,
  gfs2: 0x01161970,
  ocfs2: 0x7461636f,
  smb: 0x517b,
  smb2: 0xfe534d42,
  cifs: 0xff534d42,
  afs: 0x5346414f,
  kafs: 0x6b414653,
  coda: 0x73757245,
  v9fs: 0x01021997,
  vboxsf: 0x786f4256,
  fuse: 0x65735546,
};

/**
 * Whether other machines may have this database open. They would not see the memory in which SQLite indexes its
 * write-ahead log. Loading statfs takes longer than starting Deno, so a file beside it notes where it was found local.
 */
export function isOnSharedDisk(database: string): boolean {
  const note = `${database}-local`;
  const place = attempt(() => {
    const { dev, ino } = Deno.statSync(database);
    return `${Deno.hostname()} ${dev} ${ino}\n`;
  });
  if (place !== undefined && place === attempt(() => Deno.readTextFileSync(note))) return false;
  const shared = attempt(() => hasSharedType(database));
  if (shared === false && place) attempt(() => Deno.writeTextFileSync(note, place, { mode: 0o600 }));
  return shared ?? false;
}

function hasSharedType(file: string): boolean {
  // deno-lint-ignore no-process-global
  const typeOf = (path: string): number => process.getBuiltinModule("node:fs").statfsSync(path).type >>> 0;
  // macOS numbers its file systems as it loads them, so only the kind that it started from is known to be local.
  return Deno.build.os === "darwin" ? typeOf(file) !== typeOf("/") : Object.values(SHARED_TYPES).includes(typeOf(file));
}

/** The note may be missing, the disk full, or the process confined to fewer permissions. */
function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
