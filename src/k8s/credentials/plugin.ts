import { AstuError, systemReason } from "../../base/error.ts";
import { sleep, startTimer } from "../../base/time/timer.ts";
import type { CredentialPlugin } from "../kubeconfig/access.ts";
import { pemBlocks } from "../kubeconfig/pem.ts";
import { oneLine } from "../one_line.ts";
import { bearer, type Credential } from "./credential.ts";

/** Long enough for a log-in in a browser. */
const PATIENCE_MS = 120_000;
/** How long output is awaited after the exit: a browser that the plugin started may hold its pipes open. */
const DRAIN_MS = 1000;
const KEPT_OUTPUT = 1024 * 1024;

/** Runs a credential plugin. What it prints on stdout is secret, and reaches no error. */
export async function runPlugin(plugin: CredentialPlugin, signal: AbortSignal): Promise<Credential> {
  const child = start(plugin);
  const done = new AbortController();
  const kill = (): void => {
    try {
      child.kill("SIGKILL");
    } catch { /* It has ended. */ }
  };
  let late = false;
  const cancel = startTimer(PATIENCE_MS, () => {
    late = true;
    kill();
  });
  signal.addEventListener("abort", kill, { signal: done.signal });
  const output = Promise.all([collect(child.stdout, done.signal), collect(child.stderr, done.signal)]);
  const status = await child.status;
  cancel();
  await Promise.race([output, sleep(signal.aborted ? 0 : DRAIN_MS, done.signal)]);
  done.abort();
  const [stdout, stderr] = await output;
  if (status.success) return readCredential(stdout, plugin);
  const said = oneLine(stderr.slice(-2000), 2000);
  const ending = status.signal ? `was ended by ${status.signal}` : `exited with ${status.code}`;
  throw new AstuError("K8S_AUTH_FAILED", `the credential plugin ${late ? "gave no answer in 2 minutes" : ending}`, {
    suggestion: `${said && `It said: "${said}". `}Run ${plugin.command} by hand, or log in with kubectl first.`,
  });
}

function start({ command, args, env, installHint }: CredentialPlugin): Deno.ChildProcess {
  try {
    const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
    return new Deno.Command(command, { args: [...args], env, clearEnv: true, ...streams }).spawn();
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      const suggestion = `Add --allow-run=${command}.`;
      throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow a credential plugin", { suggestion });
    }
    if (cause instanceof Deno.errors.NotFound) {
      throw new AstuError("DEPENDENCY_MISSING", "the credential plugin is not installed", {
        suggestion: `The kubeconfig needs ${command}. ${oneLine(installHint ?? "Install it, or check PATH.", 2000)}`,
      });
    }
    throw new AstuError("K8S_AUTH_FAILED", "cannot start the credential plugin", {
      suggestion: `Check ${command}: ${systemReason(cause)}.`,
    });
  }
}

async function collect(stream: ReadableStream<Uint8Array>, signal: AbortSignal): Promise<string> {
  const reader = stream.getReader();
  signal.addEventListener("abort", () => reader.cancel().catch(() => {}));
  const decoder = new TextDecoder();
  let text = "";
  for (let read; !(read = await reader.read()).done;) {
    text = (text + decoder.decode(read.value, { stream: true })).slice(-KEPT_OUTPUT);
  }
  return text;
}

function readCredential(stdout: string, { apiVersion, command }: CredentialPlugin): Credential {
  const fault = (problem: string): AstuError =>
    new AstuError("K8S_AUTH_FAILED", `the credential plugin printed ${problem}`, {
      suggestion: `Run ${command} by hand. It must print an ExecCredential of ${apiVersion}, in JSON.`,
    });
  let printed: { apiVersion?: unknown; kind?: unknown; status?: Record<string, unknown> } | null;
  try {
    printed = JSON.parse(stdout);
  } catch {
    throw fault("something other than JSON");
  }
  if (printed?.kind !== "ExecCredential") throw fault("no ExecCredential");
  if (printed.apiVersion !== apiVersion) throw fault("another apiVersion than the kubeconfig gives");
  const field = (key: string): string => typeof printed.status?.[key] === "string" ? printed.status[key] : "";
  const token = field("token").trim();
  const cert = pemBlocks(field("clientCertificateData"), "CERTIFICATE");
  const key = pemBlocks(field("clientKeyData"), "PRIVATE KEY");
  if (!cert !== !key) throw fault("only one of a certificate and its key");
  if (!token && !cert) throw fault("neither a token nor a certificate");
  const staleAt = field("expirationTimestamp") ? Date.parse(field("expirationTimestamp")) : Infinity;
  if (Number.isNaN(staleAt)) throw fault("an expirationTimestamp that is not a time");
  return { authorization: token ? bearer(token) : undefined, certificate: cert ? { cert, key } : undefined, staleAt };
}
