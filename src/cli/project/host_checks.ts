import { formatDuration } from "../../base/time/duration.ts";
import { type Failure, systemReason, toFailure } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import type { Project } from "../../project/config/model.ts";
import { type Host, THIS_MACHINE } from "../../project/host.ts";
import { describeMissing } from "../../project/tools/explain.ts";
import type { MissingTool } from "../../project/tools/locate.ts";
import { planInstallation } from "../../project/tools/provision.ts";
import { lockDirFault, setUpFault } from "../../project/tools/readiness.ts";
import { describeMissingRsync, type Survey, surveyTools } from "../../project/tools/survey.ts";
import type { Finding } from "../../views/doctor.ts";
import type { Visit, Visited } from "./visit.ts";

/** What was found through one alias. */
export interface Examination {
  readonly latencyMs: number;
  /** Or why there is none. */
  readonly survey: Survey | Failure;
  readonly setUp?: Failure;
  readonly lock?: Failure;
}

export async function examineHost(visit: Visit, project: Project): Promise<Examination> {
  const { session, host, latencyMs, task: { signal } } = visit;
  const lock = project.lock.enabled
    ? await lockDirFault(session, project.lock.dir, signal).catch(toFailure)
    : undefined;
  try {
    const setUp = await setUpFault(session, project, host, signal);
    return { latencyMs, lock, setUp, survey: await surveyTools(session, project, host, signal) };
  } catch (error) {
    return { latencyMs, lock, survey: toFailure(error) };
  }
}

/** A set-up command may only need the first sync, so its failure is a warning. */
export function checkReadiness(host: Host, visits: readonly Visited<Examination>[]): Finding[] {
  const { lock, setUp } = examinationOf(host, visits) ?? {};
  const warning: Finding[] = setUp ? [{ ...failure(host.name, setUp), status: "warn" }] : [];
  return [...lock ? [failure(host.name, lock)] : [], ...warning];
}

export function checkAliases(visits: readonly Visited<Examination>[]): Finding[] {
  return visits.map((visit): Finding => {
    const name = `${visit.host.name}, through ${visit.alias.name}`;
    if (!visit.error) {
      return { status: "ok", message: `${name}: logged in after ${formatDuration(visit.value.latencyMs)}` };
    }
    const finding = failure(name, visit.error);
    return surveyOf(visit.host, visits) ? { ...finding, status: "warn" } : finding;
  });
}

export function surveyOf(host: Host, visits: readonly Visited<Examination>[]): Survey | Failure | undefined {
  return examinationOf(host, visits)?.survey;
}

/** What the first alias that answered found. */
function examinationOf(host: Host, visits: readonly Visited<Examination>[]): Examination | undefined {
  for (const visit of visits) if (visit.host === host && !visit.error) return visit.value;
}

export function checkHostRsync({ name }: Host, survey: Survey | Failure | undefined): Finding[] {
  if (!survey || "code" in survey) return [];
  if (survey.rsync) {
    return [{ ...failure(name, describeMissingRsync(survey.rsync, name)), fixable: installs(survey.rsync, survey) }];
  }
  const message = survey.ownRsyncPath ? "not looked for, as sync.flags has --rsync-path" : "rsync is installed";
  return [{ status: "ok", message: `${name}: ${message}` }];
}

export function checkTools({ name }: Host, survey: Survey | Failure | undefined): Finding[] {
  if (!survey) return [];
  if ("code" in survey) return [failure(name, survey)];
  const { required, missing } = survey;
  if (missing.length > 0) {
    return missing.map((tool) => ({
      ...failure(name, describeMissing(tool, name)),
      fixable: tool.folder !== undefined || name !== THIS_MACHINE && installs(tool, survey),
    }));
  }
  const has = `has ${plural(required.length, "required tool")}: ${required.join(", ")}`;
  return [{ status: "ok", message: `${name}: ${required.length === 0 ? "no tool is required" : has}` }];
}

function installs(tool: MissingTool, { installer }: Survey): boolean {
  return installer !== undefined && planInstallation([tool], installer) !== undefined;
}

export async function checkOwnRsync(): Promise<Finding> {
  const fix = "Install it with your package manager, as in 'apt install rsync' or 'brew install rsync'.";
  try {
    const { success, code, stdout } = await new Deno.Command("rsync", { args: ["--version"], stdin: "null" }).output();
    if (!success) return { status: "fail", message: `this machine: 'rsync --version' exited with ${code}`, fix };
    const [version] = new TextDecoder().decode(stdout).split("\n");
    return { status: "ok", message: `this machine: ${version.replace(/\s+/g, " ")}` };
  } catch (error) {
    const reason = error instanceof Deno.errors.NotFound ? "is not installed" : `cannot run: ${systemReason(error)}`;
    return { status: "fail", message: `this machine: rsync ${reason}`, fix };
  }
}

function failure(name: string, { message, suggestion }: Failure): Exclude<Finding, { status: "ok" }> {
  return { status: "fail", message: `${name}: ${message}`, fix: suggestion ?? "Run again with -v, to see the log." };
}
