import { formatDuration } from "../../base/time/duration.ts";
import { errorFrequencies, exitcodeFrequencies, outputFrequencies } from "../../store/queries/frequencies.ts";
import type { Selection } from "../../store/queries/selection.ts";
import { selectPhases } from "../../store/queries/tasks.ts";
import { plural } from "../../base/plural.ts";
import type { Finding } from "../../views/doctor.ts";
import { foldedHosts } from "../../views/results/freq.ts";
import { median } from "../../views/results/statistics.ts";

const STEPS: Readonly<Record<string, string>> = {
  connect: "accepted a connection",
  handshake: "showed a trusted key",
  auth: "let us log in",
  exec: "ran a command",
};

/** What each step of a connection found, from the tasks of a doctor's job. */
export function* checkConnections(selection: Selection): Iterable<Finding> {
  const phases = Array.from(selectPhases(selection)).flatMap((task) => task.phases);
  for (const [step, did] of Object.entries(STEPS)) {
    const times = Float64Array.from(
      phases.filter(({ phase, error }) => phase === step && !error),
      (one) => one.duration,
    ).sort();
    if (times.length === 0) continue;
    const share = `${times.length} of ${plural(selection.job.taskCount, "target")}`;
    yield { status: "ok", message: `${step}: ${share} ${did}, in a median of ${formatDuration(median(times) / 1000)}` };
  }
  for (const row of errorFrequencies(selection)) {
    const { message, suggestion = "See 'astu trace'." } = row.value();
    const step = phases.find(({ error }) => error === message)?.phase ?? "connect";
    yield { status: "fail", message: `${step}: ${message}, for ${foldedHosts(row)}`, fix: suggestion };
  }
  const look = `'astu output -j ${selection.job.id}' shows what it said.`;
  for (const row of exitcodeFrequencies(selection)) {
    if (row.value() <= 0) continue;
    const message = `exec: 'true' exited with ${row.value()}, on ${foldedHosts(row)}`;
    yield { status: "fail", message, fix: `Check the account's shell, and for a forced command. ${look}` };
  }
  for (const row of outputFrequencies(selection, "stdout")) {
    const [piece] = row.value().pieces();
    if (!piece) continue;
    const message = `exec: the shell prints something of its own before each command, on ${foldedHosts(row)}`;
    yield { status: "warn", message, fix: `Make its start-up files silent where there is no terminal. ${look}` };
  }
}
