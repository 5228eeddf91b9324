/** Which target produced which, as URIs in the order first seen. A target may have several parents. */
export class TargetGraph {
  readonly #nodes = new Set<string>();
  readonly #children = new Map<string, Set<string>>();

  /** Records a target, and the one that produced it if there is one. */
  add(uri: string, parent?: string): void {
    if (parent !== undefined && parent !== uri) {
      this.#nodes.add(parent);
      this.#children.set(parent, (this.#children.get(parent) ?? new Set<string>()).add(uri));
    }
    this.#nodes.add(uri);
  }

  nodes(): Iterable<string> {
    return this.#nodes.values();
  }

  *edges(): Iterable<readonly [parent: string, child: string]> {
    for (const [parent, children] of this.#children) {
      for (const child of children) yield [parent, child];
    }
  }
}
