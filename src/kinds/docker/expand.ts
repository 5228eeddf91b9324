import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetUri } from "../../targets/format.ts";
import type { Found } from "../kind.ts";
import { type Container, Engine } from "./engine.ts";
import { findSocket } from "./find_socket.ts";
import type { ContainerTarget, DockerQuery } from "./kind.ts";

const PROJECT_LABEL = "com.docker.compose.project";
/** What `docker ps` lists. A project keeps its finished one-off containers, which would fail every job. */
const UP: ReadonlySet<string> = new Set(["running", "paused", "restarting"]);

/** A query becomes its containers. One that is named and does not exist stays, as a name that does not resolve does. */
export async function expandDocker(query: DockerQuery, context: ResolveContext, entry: Entry): Promise<Found[]> {
  const { env = {}, signal, warn } = context;
  const engine = new Engine(findSocket(env));
  const { socket } = engine;
  const targetOf = ({ name, ...seen }: Container): ContainerTarget => ({ kind: "container", name, socket, seen });
  const { name, filters = [] } = query;
  if (name !== undefined) {
    const found = await engine.container(name, signal);
    if (found) return [{ ...entry, item: targetOf(found) }];
    const failure = "no such container";
    return [{ ...entry, item: { kind: "container", name, socket, seen: { state: failure } }, failure }];
  }
  const labels = filters.map(([key, value]) => key === "project" ? `${PROJECT_LABEL}=${value}` : value);
  const all = (await engine.labelled(labels, signal)).sort((a, b) =>
    a.name.localeCompare(b.name, "en", { numeric: true })
  );
  const stopped = all.filter(({ state }) => !UP.has(state)).map(targetOf).map(targetUri);
  if (all.length === 0) warn(`${targetUri(query)} has no containers`);
  if (stopped.length > 0) warn(`${targetUri(query)} leaves out what has stopped: ${foldTargets(stopped)}`);
  return all.filter(({ state }) => UP.has(state)).map(targetOf);
}
