/**
 * Migration N takes the schema from `user_version` N to N + 1. A released one is never edited: add the next.
 * Times are microseconds since 1970.
 */
export const SCHEMA_CHANGES: readonly string[] = [
  `
  CREATE TABLE job (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    started_at INTEGER NOT NULL,
    -- When a process last took the job up, and how many times any job had been taken up by then.
    -- The turn is 0 for a check such as doctor's, which never counts as the latest job.
    opened_at INTEGER NOT NULL,
    turn INTEGER NOT NULL,
    -- 1 from then until each task has a final status. The job's lock file tells whether that process still lives.
    open INTEGER NOT NULL,
    action TEXT NOT NULL,
    command TEXT NOT NULL,
    -- JSON: the result fields that the action has, and all that a resume needs besides the targets.
    fields TEXT NOT NULL,
    settings TEXT NOT NULL,
    target_count INTEGER NOT NULL,
    task_count INTEGER NOT NULL,
    has_names INTEGER NOT NULL,
    has_params INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX job_by_turn ON job (turn);

  CREATE TABLE target (
    job INTEGER NOT NULL,
    number INTEGER NOT NULL,
    uri TEXT NOT NULL,
    name TEXT,
    -- 1 where the name has other addresses too.
    one_of_several INTEGER NOT NULL DEFAULT 0,
    -- The Ansible inventory that gave the name, and the key file that it gave.
    ansible TEXT,
    key_file TEXT,
    -- Where ssh_config led when the job was confirmed.
    identity TEXT NOT NULL,
    -- What the tokens in a chunk's marks stand for.
    host TEXT,
    user TEXT,
    ip TEXT,
    PRIMARY KEY (job, number)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE task (
    job INTEGER NOT NULL,
    id INTEGER NOT NULL,
    target INTEGER NOT NULL,
    status TEXT NOT NULL DEFAULT 'pending',
    sent INTEGER NOT NULL DEFAULT 0,
    exitcode INTEGER,
    -- A body, which tasks share when their output differs only by their own values, and a hash of the exact bytes.
    -- Both are NULL for empty output.
    stdout INTEGER,
    stdout_exact BLOB,
    stderr INTEGER,
    stderr_exact BLOB,
    ended_by TEXT,
    error TEXT,
    error_code TEXT,
    suggestion TEXT,
    param TEXT,
    -- JSON: [phase, start, duration, error?] for each.
    phases TEXT,
    PRIMARY KEY (job, id)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE body (
    id INTEGER PRIMARY KEY,
    -- While output is still arriving there is no hash, and 'writer' is the job that it belongs to.
    hash BLOB UNIQUE,
    writer INTEGER,
    -- Past the output limit: 'head' bytes are kept, then 'cut' are left out, of which the chunks still hold 'slack'.
    head INTEGER NOT NULL DEFAULT 0,
    cut INTEGER NOT NULL DEFAULT 0,
    slack INTEGER NOT NULL DEFAULT 0
  ) STRICT;

  CREATE TABLE chunk (
    body INTEGER NOT NULL,
    number INTEGER NOT NULL,
    zstd INTEGER NOT NULL,
    -- Where the task's own values were taken out of 'data': little-endian 32-bit words, offset * 8 + token.
    marks BLOB,
    data BLOB NOT NULL,
    UNIQUE (body, number)
  ) STRICT;
  `,
  `
  -- The step from which a host's next update goes on. It belongs to no job, so gc leaves it.
  CREATE TABLE update_failure (
    name TEXT NOT NULL,
    address TEXT NOT NULL,
    port INTEGER NOT NULL,
    step TEXT NOT NULL,
    failed_at INTEGER NOT NULL,
    PRIMARY KEY (name, address, port)
  ) STRICT, WITHOUT ROWID;
  `,
  `
  -- JSON: what the shards of one run have in common. A job that ran here as one of them has its number too.
  ALTER TABLE job ADD COLUMN run TEXT;
  ALTER TABLE job ADD COLUMN shard INTEGER;
  ALTER TABLE job ADD COLUMN resumes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE job ADD COLUMN imported INTEGER NOT NULL DEFAULT 0;
  -- Where a shard's target stands in the whole set, and in an imported job which part it came from.
  ALTER TABLE target ADD COLUMN place INTEGER;
  ALTER TABLE target ADD COLUMN shard INTEGER;

  -- The jobs that an imported job was made from. One that had no shards counts as shard 0.
  CREATE TABLE part (
    job INTEGER NOT NULL,
    shard INTEGER NOT NULL,
    id TEXT NOT NULL UNIQUE,
    started_at INTEGER NOT NULL,
    opened_at INTEGER NOT NULL,
    resumes INTEGER NOT NULL,
    PRIMARY KEY (job, shard)
  ) STRICT, WITHOUT ROWID;
  `,
  `
  -- 1 where its commands outlive astu. It stays open, with no process, until all are collected.
  ALTER TABLE job ADD COLUMN detached INTEGER NOT NULL DEFAULT 0;
  -- How often 'cancel' has marked tasks of it, for the process that holds it to notice.
  ALTER TABLE job ADD COLUMN cancels INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE task ADD COLUMN cancel INTEGER NOT NULL DEFAULT 0;
  -- The job's count of resumes when the task last became pending.
  ALTER TABLE task ADD COLUMN round INTEGER NOT NULL DEFAULT 0;
  -- Where a detached command keeps its output on its target. It is set with the "sent" mark.
  ALTER TABLE task ADD COLUMN folder TEXT;
  -- JSON: how far its hooks have got, and how its own work ended, while its check is still to pass.
  ALTER TABLE task ADD COLUMN gates TEXT;
  -- JSON: its result columns, as they stood each time that a resume took it up after a failure. Oldest first.
  ALTER TABLE task ADD COLUMN attempts TEXT;
  -- JSON: the value of each token such as {var.rack} or {index} that the job uses.
  ALTER TABLE target ADD COLUMN vars TEXT;
  -- What its user called it. Several jobs may have one name.
  ALTER TABLE job ADD COLUMN name TEXT COLLATE NOCASE;
  -- The ProxyJump or ProxyCommand that an Ansible inventory gave.
  ALTER TABLE target ADD COLUMN proxy TEXT;
  -- Where in the outputs folder a chunk's data is, if 'data' is empty for that reason.
  ALTER TABLE chunk ADD COLUMN file TEXT;
  ALTER TABLE chunk ADD COLUMN at INTEGER;
  ALTER TABLE chunk ADD COLUMN size INTEGER;
  CREATE INDEX chunk_by_file ON chunk (file) WHERE file NOTNULL;
  -- What each host's latest dry run of an update showed. 'packages' is JSON.
  CREATE TABLE update_preview (
    name TEXT NOT NULL, address TEXT NOT NULL, port INTEGER NOT NULL, packages TEXT NOT NULL, at INTEGER NOT NULL,
    PRIMARY KEY (name, address, port)
  ) STRICT;
  -- One row: what the names of this database's files start with.
  CREATE TABLE store (id TEXT NOT NULL) STRICT;
  INSERT INTO store VALUES (lower(hex(randomblob(8))));
  `,
];

/** The last migration, in `migrate.ts`, changes no table: it rewrites the jobs' settings, and takes secrets out of them. */
export const LATEST_VERSION = SCHEMA_CHANGES.length + 1;
