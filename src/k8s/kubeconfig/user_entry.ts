import { Buffer } from "node:buffer";
import type { ClientCertificate, ClusterLogin, CredentialPlugin } from "./access.ts";
import type { ClusterEndpoint } from "./cluster_entry.ts";
import { readPem } from "./pem.ts";
import type { Section } from "./section.ts";

const PLUGIN_API = /^client\.authentication\.k8s\.io\/v1(beta1)?$/;

/** The cluster that a user logs in to, which a plugin may ask to be told of. */
export interface Audience {
  readonly cluster: Section | undefined;
  readonly endpoint: ClusterEndpoint;
  readonly env: Readonly<Record<string, string>>;
}

export function readLogin(user: Section, audience: Audience): ClusterLogin {
  const certificate = readCertificate(user);
  const [token, tokenFile] = [user.text("token")?.trim(), user.file("tokenFile")];
  if (token === "REDACTED") {
    throw user.fault('"token" was left out of this copy', "token", "Save it with kubectl config view --raw.");
  }
  const [name, password] = [user.text("username"), user.text("password")];
  const basic = name || password ? `${name ?? ""}:${password ?? ""}` : undefined;
  if (basic && (token || tokenFile)) {
    throw user.fault("this user has both a token and a password", "username", "Keep one of them.");
  }
  if (token || tokenFile || basic) return { certificate, token, tokenFile, basic };
  if (user.value("auth-provider")) return { certificate, token: providedToken(user.section("auth-provider")) };
  // kubectl runs a plugin only for a user who has nothing else.
  return certificate || !user.value("exec") ? { certificate } : { plugin: readPlugin(user.section("exec"), audience) };
}

/** The headers by which a user acts as another. */
export function readImpersonation(user: Section): Record<string, string[]> {
  const [name, uid, extra] = [user.text("as"), user.text("as-uid"), user.section("as-user-extra")];
  const headers = [
    ["Impersonate-User", name ? [name] : []] as const,
    ["Impersonate-Uid", uid ? [uid] : []] as const,
    ["Impersonate-Group", user.texts("as-groups")] as const,
    ...extra.keys.map((key) => [`Impersonate-Extra-${escapeKey(key)}`, extra.texts(key)] as const),
  ].filter(([, values]) => values.length > 0);
  if (!name && headers.length > 0) throw user.fault('"as-uid", "as-groups" and "as-user-extra" need "as"');
  if (headers.some(([, values]) => /\p{Cc}/u.test(values.join("")))) {
    throw user.fault("a name to impersonate holds a control character", "as");
  }
  // A header is written one byte for each character, and the API reads it as UTF-8.
  const asBytes = (value: string): string => Buffer.from(value).toString("latin1");
  return Object.fromEntries(headers.map(([header, values]) => [header, values.map(asBytes)]));
}

function escapeKey(key: string): string {
  return encodeURIComponent(key).replaceAll("(", "%28").replaceAll(")", "%29");
}

function readCertificate(user: Section): ClientCertificate | undefined {
  const cert = readPem(user, "client-certificate", "CERTIFICATE");
  if (!cert) return undefined;
  const key = readPem(user, "client-key", "PRIVATE KEY");
  if (!key) throw user.fault('this user has a client certificate, and no "client-key" or "client-key-data"');
  return { cert, key };
}

/** Renewing one would use up its refresh token and mean rewriting the kubeconfig, which is kubectl's to do. */
function providedToken(provider: Section): string {
  const token = provider.text("name") === "oidc" ? provider.section("config").text("id-token") : undefined;
  if (token) return token;
  const suggestion = "For oidc, run any kubectl command to get one. Otherwise change to an exec credential plugin.";
  throw provider.fault('astu can use an "auth-provider" only if it is oidc and has an "id-token"', "name", suggestion);
}

function readPlugin(exec: Section, audience: Audience): CredentialPlugin {
  const command = exec.text("command");
  if (!command) throw exec.fault('this credential plugin has no "command"');
  const apiVersion = exec.text("apiVersion") ?? "";
  if (!PLUGIN_API.test(apiVersion)) {
    const problem = 'a credential plugin\'s "apiVersion" must be client.authentication.k8s.io/v1 or /v1beta1';
    throw exec.fault(problem, "apiVersion", "Write the kubeconfig again with a current version of its tool.");
  }
  const mode = exec.text("interactiveMode") ?? "IfAvailable";
  if (mode !== "Never" && mode !== "IfAvailable") {
    const suggestion = "astu gives a plugin no stdin. Log in with kubectl first, and set it to IfAvailable.";
    throw exec.fault('"interactiveMode" must be Never or IfAvailable', "interactiveMode", suggestion);
  }
  const env = { ...audience.env };
  for (const variable of exec.sections("env")) {
    const name = variable.text("name");
    if (!name) throw variable.fault('this variable has no "name"');
    env[name] = variable.text("value") ?? "";
  }
  const spec = { interactive: false, cluster: exec.flag("provideClusterInfo") ? clusterInfo(audience) : undefined };
  env.KUBERNETES_EXEC_INFO = JSON.stringify({ kind: "ExecCredential", apiVersion, spec });
  return {
    apiVersion,
    command: command.includes("/") ? exec.file("command")! : command,
    args: exec.texts("args"),
    env,
    installHint: exec.text("installHint"),
  };
}

function clusterInfo({ cluster, endpoint }: Audience): Record<string, unknown> {
  const extension = cluster?.sections("extensions")
    .find((entry) => entry.text("name") === "client.authentication.k8s.io/exec");
  return {
    "server": cluster?.text("server") ?? endpoint.server,
    "tls-server-name": endpoint.serverName,
    "insecure-skip-tls-verify": endpoint.insecure || undefined,
    "certificate-authority-data": endpoint.ca && btoa(endpoint.ca),
    "proxy-url": cluster?.text("proxy-url"),
    "config": extension?.value("extension") ?? null,
  };
}
