import type { EndSignal, ProcessGroup } from "../../base/process_group.ts";
import { remoteGroup, type RunBeside, SIGNAL_NUMBERS } from "../../base/remote_group.ts";
import { FOUND, killScript, type Search } from "./kill_script.ts";

/** A command's processes, which a script looks for. Once found, they are reached directly. */
export class SoughtGroup {
  readonly #run: RunBeside;
  readonly #processPerConnection: boolean;
  /** `mates` have no group of their own, so each script must find them anew. */
  #found?: ProcessGroup[] | "mates";
  /** The host took a session, and it was no shell that answered. */
  #deaf = false;
  #turn = Promise.resolve(false);

  constructor(run: RunBeside, processPerConnection: boolean) {
    this.#run = run;
    this.#processPerConnection = processPerConnection;
  }

  signal(name: EndSignal, search: Search): Promise<boolean> {
    return this.#inTurn(async () =>
      Array.isArray(this.#found)
        ? (await Promise.all(this.#found.map((group) => group.signal(name)))).every(Boolean)
        : await this.#seek(SIGNAL_NUMBERS[name], search)
    );
  }

  isAlive(search: Search): Promise<boolean> {
    return this.#inTurn(async () =>
      Array.isArray(this.#found)
        ? (await Promise.all(this.#found.map((group) => group.isAlive()))).some(Boolean)
        : await this.#seek(0, search)
    );
  }

  #inTurn(work: () => Promise<boolean>): Promise<boolean> {
    return this.#turn = this.#turn.then(work);
  }

  /** Whether any process was found. */
  async #seek(signal: number, search: Search): Promise<boolean> {
    if (this.#deaf) return false;
    const script = killScript(signal, this.#found === "mates" ? "mates" : search, this.#processPerConnection);
    const said = await this.#run(script);
    if (said === undefined) return false;
    const found = FOUND.exec(said)?.[1].split(" ").filter(Boolean);
    this.#deaf = !found;
    if (!found?.length) return false;
    this.#found = found[0] === "mates" ? "mates" : found.map((id) => remoteGroup(this.#run, Promise.resolve(+id)));
    return true;
  }
}
