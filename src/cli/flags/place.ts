import type { PullOptions } from "../../actions/pull.ts";
import type { PushOptions } from "../../actions/push.ts";
import type { RunActionOptions } from "../../actions/run.ts";
import type { JobRequest } from "../../jobs/request.ts";
import type { Arguments } from "../arguments.ts";
import type { Flag } from "../flag.ts";

/** A request as far as flags fill it. */
export type FlagRequest = JobRequest<Partial<RunActionOptions & PushOptions & PullOptions>>;

type Paths<T> = T extends readonly unknown[] ? never
  : T extends object ? { [K in keyof T & string]-?: K | `${K}.${Paths<NonNullable<T[K]>>}` }[keyof T & string]
  : never;
type At<T, Path> = Path extends `${infer K extends keyof T & string}.${infer Rest}` ? At<NonNullable<T[K]>, Rest>
  : NonNullable<T[Path & keyof T]>;
type Item<List> = List extends readonly (infer T)[] ? T : never;

/** A flag whose value goes to this place in the request. */
export function placed<Path extends Paths<FlagRequest>, T extends At<FlagRequest, Path>>(
  path: Path,
  flag: Flag<T>,
): Flag<T> {
  return { ...flag, place: { path: path.split("."), isList: false } };
}

/** A flag that may be repeated, whose values go to this list in the request. */
export function listed<Path extends Paths<FlagRequest>, T extends Item<At<FlagRequest, Path>>>(
  path: Path,
  flag: Flag<T>,
): Flag<T> {
  return { ...flag, place: { path: path.split("."), isList: true } };
}

/** The request that the flags spell. */
export function readPlaces({ given }: Arguments): FlagRequest {
  const request: FlagRequest = {
    targets: {},
    action: {},
    pace: {},
    access: { ssh: { identityFiles: [] }, secrets: {} },
  };
  for (const { flag: { place }, value } of given) {
    if (!place) continue;
    let parent = request as unknown as Record<string, unknown>;
    for (const key of place.path.slice(0, -1)) parent = (parent[key] ??= {}) as Record<string, unknown>;
    const key = place.path.at(-1)!;
    if (place.isList) ((parent[key] ??= []) as unknown[]).push(value);
    else parent[key] = value;
  }
  return request;
}
