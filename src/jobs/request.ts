import type { ActionRequest } from "../actions/table.ts";
import type { SshSettings } from "../drivers/ssh/settings.ts";
import type { JobSettings, Settle } from "../engine/settings.ts";
import type { ShardRequest } from "../engine/shard.ts";
import type { AddressFamily } from "../resolvers/name_lookup.ts";
import type { TargetSource } from "../resolvers/resolve.ts";
import type { VariableTest } from "../resolvers/variables.ts";

/**
 * All that decides what a job does, as JSON data with absolute paths. Work that holds live state, such as a terminal or
 * a lock, gives the action itself, and cannot be resumed.
 */
export interface JobRequest<Action = ActionRequest> {
  /** It stands for the job wherever its ID does. */
  readonly name?: string;
  readonly targets: TargetRequest;
  readonly action: Action;
  readonly pace: Pace;
  readonly gates?: GateRequest;
  readonly access: Access;
  /** The values for `{param}`. */
  readonly params?: readonly string[];
  readonly shard?: ShardRequest;
}

export interface TargetRequest {
  /** In the order given. None means this machine, or with tags or groups the whole inventory. */
  readonly sources?: readonly TargetSource[];
  readonly excludes?: readonly string[];
  readonly tags?: readonly string[];
  readonly groups?: readonly string[];
  readonly where?: readonly VariableTest[];
  readonly inventory?: string;
  /** For the targets that name none. */
  readonly user?: string;
  /** The user was not typed for this job, so it is no mistake where no target takes one. */
  readonly userIsDefault?: boolean;
  readonly port?: number;
  readonly family?: AddressFamily;
  readonly maxTasks?: number;
  /** Only so many of the set, at random. */
  readonly pick?: number;
}

/** Commands around each task's own work, with templates. */
export interface GateRequest {
  readonly check?: string;
  readonly checkTimeout?: number;
  readonly beforeLocal?: string;
  readonly afterLocal?: string;
}

/** What is left out gets its default as the job is planned. */
export interface Pace extends Partial<Omit<JobSettings, "settle">> {
  readonly settle?: Partial<Settle>;
}

export interface Access {
  readonly ssh: SshSettings;
  readonly secrets: SecretSources;
  /** The modules that add kinds of target. */
  readonly plugins?: readonly string[];
  /** How long connections outlive the job, in place of each host's ControlPersist. 0 neither keeps nor uses any. */
  readonly keepMs?: number;
  /** The `--allow-net` list that holds the job in. */
  readonly allowNet?: readonly string[];
}

/** Where secrets come from, and never a secret itself. */
export interface SecretSources {
  readonly askPass?: boolean;
  readonly askSudoPass?: boolean;
  readonly passwordFile?: string;
  readonly passphraseFile?: string;
}

/**
 * A request as its job keeps it. Its defaults are filled in, and the job's own rows stand for its sources, exclusions
 * and params. It is a stored format: a change needs a migration.
 */
export interface StoredRequest extends JobRequest {
  /** Its gates are kept with it, as they too may hold a secret. */
  readonly action: ActionRequest & Pick<JobRequest, "gates">;
  readonly pace: JobSettings;
  /** Where its local commands run. */
  readonly cwd?: string;
  /** Where its targets' variables can be read again, as only those that it uses are stored. */
  readonly variablesFrom?: readonly string[];
  /** Whether its tasks were given stdin. */
  readonly spooled: boolean;
}
