import type { SshSettings } from "../drivers/ssh_settings.ts";
import type { JobSettings } from "../engine/settings.ts";

/** Where secrets come from, and never a secret itself: a job stores this. */
export interface SecretSources {
  readonly askPass?: boolean;
  readonly askSudoPass?: boolean;
  readonly passwordFile?: string;
  readonly passphraseFile?: string;
}

/** What a job keeps for a resume. It is a stored format: add to it, and change nothing. */
export interface StoredSettings {
  readonly action: unknown;
  readonly job: JobSettings;
  readonly ssh: SshSettings;
  readonly secrets: SecretSources;
  /** Where its local commands run. */
  readonly cwd?: string;
  /** The `--allow-net` list that it began under, if any. */
  readonly allowNet?: readonly string[];
  /** Whether its tasks were given stdin. */
  readonly spooled: boolean;
}
