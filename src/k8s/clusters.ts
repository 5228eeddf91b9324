import type { Log } from "../base/log.ts";
import type { KubeApi } from "./api.ts";
import type { Choice, Kubeconfig, Wanted } from "./kubeconfig/load.ts";

/** The clusters of a kubeconfig, which is read at the first need. Finding pods and reaching them share credentials. */
export class Clusters implements Disposable {
  readonly #env: Readonly<Record<string, string>>;
  readonly #options: { readonly log: Log; readonly sandboxed: boolean };
  readonly #open = new Map<string, { readonly server: string; readonly api: KubeApi }>();
  #config?: Promise<Kubeconfig>;

  constructor(env: Readonly<Record<string, string>>, options: { readonly log: Log; readonly sandboxed: boolean }) {
    this.#env = env;
    this.#options = options;
  }

  /** Fills in from the contexts what is left out. */
  async choose(wanted: Wanted): Promise<Choice> {
    return (await this.#kubeconfig()).choose(wanted);
  }

  /** The API of the cluster of exactly this name, and where the kubeconfig says that it is. */
  async open(cluster: string, user: string): Promise<{ readonly server: string; readonly api: KubeApi }> {
    const [config, { KubeApi }] = await Promise.all([this.#kubeconfig(), import("./api.ts")]);
    const key = JSON.stringify([cluster, user]);
    if (!this.#open.has(key)) {
      const access = config.access(cluster, user);
      this.#open.set(key, { server: access.server, api: new KubeApi(access, this.#options) });
    }
    return this.#open.get(key)!;
  }

  [Symbol.dispose](): void {
    for (const { api } of this.#open.values()) api[Symbol.dispose]();
    this.#open.clear();
  }

  #kubeconfig(): Promise<Kubeconfig> {
    return this.#config ??= import("./kubeconfig/load.ts").then(({ loadKubeconfig }) => loadKubeconfig(this.#env));
  }
}
