import { AstuError } from "../../base/error.ts";
import type { FoundTargets } from "../../jobs/target_finder.ts";
import type { SetVariables } from "../../resolvers/variables.ts";
import type { JobTarget } from "../../store/records.ts";
import type { Resolved } from "../../targets/target.ts";

/** The targets that a console has had confirmed, and those among them that its lines run on. */
export class HostSet {
  readonly #first: FoundTargets;
  readonly #variables = new Map<Resolved, SetVariables>();
  readonly #earlier: (readonly JobTarget[])[] = [];
  #confirmed: readonly JobTarget[] = [];
  #current: readonly JobTarget[] = [];

  constructor(found: FoundTargets) {
    this.#first = found;
    this.add(found);
    this.#earlier.length = 0;
  }

  get current(): readonly JobTarget[] {
    return this.#current;
  }

  /** The current set, as a job is planned from it. */
  get found(): FoundTargets {
    const variables: SetVariables = {
      of: (target) => this.#variables.get(target)!.of(target),
      sources: () => [...new Set([...new Set(this.#variables.values())].flatMap((one) => one.sources()))],
    };
    const targets = this.#current.map(({ target }) => target);
    return { ...this.#first, targets, variables, warnings: [] };
  }

  /** Those of these targets that lines do not run on now. */
  lacking(found: FoundTargets): Resolved[] {
    const current = identities(this.#current);
    return found.targets.filter((target) => !current.has(found.finder.jobTarget(target).identity));
  }

  add({ targets, finder, variables }: FoundTargets): void {
    const known = new Map(this.#confirmed.map((on) => [on.identity, on]));
    const wanted = targets.map((target) => finder.jobTarget(target));
    const added = wanted.filter(({ identity }) => !known.has(identity));
    for (const { target } of added) this.#variables.set(target, variables);
    this.#confirmed = [...this.#confirmed, ...added];
    const current = identities([...this.#current, ...wanted]);
    this.#become(this.#confirmed.filter(({ identity }) => current.has(identity)));
  }

  /** Keeps or drops those that are among these. It never leaves none. */
  narrow(named: readonly JobTarget[], keeps: boolean): void {
    const among = identities(named);
    const left = this.#current.filter(({ identity }) => among.has(identity) === keeps);
    if (left.length === 0 || (!keeps && left.length === this.#current.length)) {
      const why = left.length > 0 ? "that is none of the set" : "that would leave no host in the set";
      throw new AstuError("TARGET_INVALID", `${why}, which stays as it was`, {
        suggestion: "':all' goes back to every host, and ':add' brings in others.",
      });
    }
    this.#become(left);
  }

  back(): void {
    const earlier = this.#earlier.pop();
    if (!earlier) throw new AstuError("USAGE", "this is the set that the console began with");
    this.#current = earlier;
  }

  all(): void {
    if (this.#current.length < this.#confirmed.length) this.#become(this.#confirmed);
  }

  #become(targets: readonly JobTarget[]): void {
    this.#earlier.push(this.#current);
    this.#current = targets;
  }
}

function identities(targets: readonly JobTarget[]): Set<string> {
  return new Set(targets.map(({ identity }) => identity));
}
