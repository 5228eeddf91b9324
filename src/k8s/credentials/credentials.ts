import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import type { ClusterLogin } from "../kubeconfig/access.ts";
import { readNamed } from "../kubeconfig/read_file.ts";
import { bearer, type Credential } from "./credential.ts";
import { runPlugin } from "./plugin.ts";

const TOKEN_FILE_MS = 60_000;
/** After a plugin has failed, or been run again for a 401, it rests, so that 1,000 tasks are not 1,000 log-ins. */
const REST_MS = 10_000;

/** One user's current credential, shared by every request and renewed as it runs out. */
export class ClusterCredentials implements Disposable {
  readonly #login: ClusterLogin;
  readonly #log: Log;
  readonly #sandboxed: boolean;
  readonly #closed = new AbortController();
  #held?: Credential;
  #coming?: Promise<Credential>;
  #failure?: { error: unknown; at: number };
  #renewedAt = -Infinity;

  constructor(login: ClusterLogin, log: Log, sandboxed: boolean) {
    this.#login = login;
    this.#log = log;
    this.#sandboxed = sandboxed;
  }

  /** The credential, if it takes no wait. */
  get atHand(): Credential | undefined {
    if (this.#held && Date.now() < this.#held.staleAt) return this.#held;
    return this.#login.plugin ? undefined : this.#held = this.#read();
  }

  async get(signal: AbortSignal): Promise<Credential> {
    signal.throwIfAborted();
    const atHand = this.atHand;
    if (atHand) return atHand;
    if (this.#failure && performance.now() - this.#failure.at < REST_MS) throw this.#failure.error;
    this.#coming ??= this.#run().finally(() => this.#coming = undefined);
    // The run is shared, so one caller's abort only ends that caller's wait.
    const aborted = Promise.withResolvers<never>();
    const abort = (): void => aborted.reject(signal.reason);
    signal.addEventListener("abort", abort);
    return await Promise.race([this.#coming, aborted.promise]).finally(() =>
      signal.removeEventListener("abort", abort)
    );
  }

  /** Notes a 401, and says whether asking again may bring another credential. */
  renew(rejected: Credential): boolean {
    if (!this.#login.plugin) return (this.#held = this.#read()).authorization !== rejected.authorization;
    if (this.#held !== rejected) return true;
    if (performance.now() - this.#renewedAt < REST_MS) return false;
    this.#held = undefined;
    // The rest starts when the run ends.
    this.#renewedAt = Infinity;
    return true;
  }

  [Symbol.dispose](): void {
    this.#closed.abort();
  }

  #read(): Credential {
    const { certificate, token, tokenFile, basic } = this.#login;
    if (tokenFile) {
      const staleAt = Date.now() + TOKEN_FILE_MS;
      try {
        return { certificate, authorization: bearer(readNamed(tokenFile, "the token file").trim()), staleAt };
      } catch (error) {
        // The file may be in the middle of a rotation.
        const authorization = this.#held?.authorization ?? (token && bearer(token));
        if (!authorization) throw error;
        return { certificate, authorization, staleAt };
      }
    }
    const authorization = token ? bearer(token) : basic && `Basic ${Buffer.from(basic).toString("base64")}`;
    return { certificate, authorization, staleAt: Infinity };
  }

  async #run(): Promise<Credential> {
    const plugin = this.#login.plugin!;
    if (this.#sandboxed) {
      throw new AstuError("PERMISSION_DENIED", "a credential plugin would leave the network sandbox", {
        suggestion: `Run ${plugin.command} yourself and give the user a token or tokenFile, or go without --allow-net.`,
      });
    }
    this.#closed.signal.throwIfAborted();
    this.#log.write("debug", `running the credential plugin ${plugin.command}`);
    try {
      return this.#held = await runPlugin(plugin, this.#closed.signal);
    } catch (error) {
      this.#failure = { error, at: performance.now() };
      throw error;
    } finally {
      this.#renewedAt = Math.min(this.#renewedAt, performance.now());
    }
  }
}
