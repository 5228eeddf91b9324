import manifest from "../../../deno.json" with { type: "json" };
import { download, type DownloadOptions } from "../../base/download.ts";
import { AstuError } from "../../base/error.ts";
import { DownloadProgress } from "../../views/terminal/download_progress.ts";
import type { Cli } from "../cli.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { notEmpty, toggle, usage } from "../flag.ts";
import { built, ownExecutable } from "../self_update/built.ts";
import { findRelease } from "../self_update/find_release.ts";
import { compareVersions } from "../self_update/release_list.ts";
import { parseReleaseKey } from "../self_update/release_signature.ts";
import { replaceExecutable } from "../self_update/replace_executable.ts";

const CHECK = toggle({ long: "check", help: "Say whether there is a newer version, and change nothing" });
const FORCE = toggle({ long: "force", help: "Install the folder's version even if it is not newer" });
const FROM = {
  long: "from",
  value: "URL",
  help: "The release folder, as a URL or a path",
  default: "the one that this executable was built with",
  parse: notEmpty,
};
const SHA256 = {
  long: "sha256",
  value: "HEX",
  help: "Install only an executable with this sum, which plain HTTP and a build with no release key need",
  parse(text: string): string {
    const [, hex] = /^(?:sha256:)?([\da-f]{64})$/.exec(text.toLowerCase()) ?? [];
    if (hex) return hex;
    throw usage(`"${text}" is not a SHA-256`, "Write the 64 hex digits that sha256sum prints.");
  },
};

const MOST_EXECUTABLE_BYTES = 1 << 30;
const NO_PLAIN_HTTP = {
  refuseWith: "Use HTTPS, or pass --sha256 with the new executable's sum, from a source you trust.",
};

export const command: Command = {
  description:
    "Replace this executable with the newest in a release folder. It is swapped only once its signature and " +
    "SHA-256 are right and it has been seen to run, so a failure leaves this one working. A build with no key " +
    "needs --sha256 in place of a signature.",
  flagGroups: [{ title: "Flags", flags: [CHECK, FORCE, FROM, SHA256] }],
  opensStoreItself: true,
  examples: ["astu self-update --check", "astu self-update --from https://example.com/astu"],
  async run(args, cli) {
    const { out } = cli;
    args.atMostOne(CHECK, FORCE);
    const path = args.has(CHECK) ? undefined : ownPath(cli);
    const folder = (args.get(FROM) ?? built.astuReleaseUrl)?.replace(/\/(SHA256SUMS)?$/, "");
    if (folder === undefined) {
      throw usage("this astu was built with no release folder", "Name one with --from, or build with --release-url.");
    }
    if (/^[a-z][a-z\d+.-]*:\//i.test(folder) && !(/^(https?|file):/i.test(folder) && URL.canParse(folder))) {
      throw usage("the release folder is not an https, http or file URL", "Write it as in https://example.com/astu.");
    }
    const sha256 = args.get(SHA256);
    const key = built.astuReleaseKey === undefined ? undefined : parseReleaseKey(built.astuReleaseKey);
    if (!key && !sha256 && !args.has(CHECK)) {
      throw usage(
        "this astu was built with no release key, so it cannot verify an update",
        "Pass --sha256 with the new executable's sum, from a source you trust.",
      );
    }
    // --check installs nothing.
    const plainHttp = sha256 || args.has(CHECK) ? "allowed" : NO_PLAIN_HTTP;

    using interrupts = cli.listenForInterrupts();
    const stop = new AbortController();
    interrupts.drain.addEventListener("abort", () => stop.abort(new AstuError("CANCELED", "interrupted")));
    const { signal } = stop;
    const release = await findRelease(folder, key, { signal, plainHttp });
    if (sha256 && sha256 !== release.sha256) {
      throw new AstuError(
        "DOWNLOAD_FAILED",
        `${release.name} is listed with the SHA-256 ${release.sha256}, not ${sha256}`,
        {
          suggestion: "Nothing has changed. Check that your sum is that of the newest release for this platform.",
        },
      );
    }
    const newer = compareVersions(release.version, manifest.version) > 0;
    const updated = path !== undefined && (newer || args.has(FORCE));
    if (updated) {
      using progress = out.animated && !out.quiet ? new DownloadProgress(out.stderr, release.name) : undefined;
      const options: DownloadOptions = {
        signal,
        plainHttp,
        mostBytes: MOST_EXECUTABLE_BYTES,
        onProgress: progress?.update,
      };
      await replaceExecutable(path, release, download(`${folder}/${release.name}`, options), signal);
    }

    const record = { version: manifest.version, latest: release.version, update_available: newer, updated };
    const text = updated
      ? `Replaced astu ${manifest.version} with ${release.version}.`
      : newer
      ? `astu ${release.version} is out, and this is ${manifest.version}. ${
        args.has(FROM) ? "The same command without --check" : "'astu self-update'"
      } installs it${key || sha256 ? "" : ", given its --sha256"}.`
      : `astu ${manifest.version} is up to date: the newest release is ${release.version}.`;
    out.show({
      text: () => [`${text}\n`],
      data: () => record,
      rows: () => ({ columns: Object.keys(record), records: [record] }),
    });
    if (!key && !sha256) out.hint("The list was not verified: this astu was built with no release key.");
    return ExitCode.Ok;
  },
};

/** Behind any link, so that the link stays. */
function ownPath({ workspace: { settings: { sandboxed } } }: Cli): string {
  if (sandboxed) throw usage("self-update does not run under --allow-net", "Leave it out, and unset ASTU_ALLOW_NET.");
  const path = ownExecutable();
  if (path) return Deno.realPathSync(path);
  throw usage("this astu is not the single executable", "Update it as it was installed: with apt, npm or git.");
}
