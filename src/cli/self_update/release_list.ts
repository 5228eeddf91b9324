/** The file of a release folder that lists its executables, in the form that `sha256sum -c` checks. */
export const LIST_NAME = "SHA256SUMS";

export interface Release {
  readonly name: string;
  readonly version: string;
  readonly sha256: string;
}

const LINE = /^([\da-f]{64})\s+\*?(?:\.\/)?(astu-(\d+\.\d+\.\d+)-([\w.-]+))$/i;

/** The name holds the version, so that one small file says all, and cannot disagree with another. */
export function releaseName(version: string, target: string): string {
  return `astu-${version}-${target}`;
}

/** The newest executable that a list has for this platform. */
export function newestRelease(list: string, target: string): Release | undefined {
  return list.split(/[\r\n]+/).flatMap((line) => {
    const [, sha256, name, version, platform] = LINE.exec(line.trim()) ?? [];
    return platform === target ? { name, version, sha256: sha256.toLowerCase() } : [];
  }).sort((a, b) => compareVersions(b.version, a.version))[0];
}

export function compareVersions(a: string, b: string): number {
  return a.localeCompare(b, "en", { numeric: true });
}
