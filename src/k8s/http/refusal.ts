import { AstuError, type ErrorCode } from "../../base/error.ts";
import { type Credential, rejection } from "../credentials/credential.ts";
import type { ClusterAccess } from "../kubeconfig/access.ts";
import { oneLine } from "../one_line.ts";
import { type Reply, statusOf } from "./reply.ts";

const DENIED = /cannot (\w+) resource "([^"]+)"(?: in API group "([^"]*)")?/;

/** An answer other than success, as an error whose `details` hold the `status` and the API's `reason`. */
export function apiRefusal(reply: Reply, credential: Credential, access: ClusterAccess): AstuError {
  const { status } = reply;
  const fromApi = statusOf(reply);
  // A proxy's page may quote the URL, whose query holds the command.
  const reason = oneLine(String(fromApi?.message ?? reply.body).replace(/\?\S+/g, ""));
  const said = reason && `It said: ${reason.replace(/\.$/, "")}. `;
  const user = access.user ? `the user "${access.user}"` : "a user";
  const error = (code: ErrorCode, message: string, suggestion: string): AstuError =>
    new AstuError(code, message, { suggestion: suggestion.trim(), details: { status, reason } });

  if (status === 401) {
    const { message, since } = rejection(credential);
    const advice = access.server.startsWith("http:")
      ? "Credentials are sent only to an https:// server."
      : `Log in again, or give ${user} new credentials for the cluster "${access.cluster}".`;
    return error("K8S_AUTH_FAILED", message, `${since ? `It ran out at ${since.toISOString()}. ` : ""}${advice}`);
  }
  if (status === 403) {
    const [, verb, name, group] = DENIED.exec(reason) ?? [];
    if (!verb) return error("PERMISSION_DENIED", "the cluster denied the request", `${said}Ask who runs the cluster.`);
    const resource = group ? `${name}.${group}` : name;
    // An exec over WebSocket is a GET, and newer servers ask for both verbs.
    const verbs = resource === "pods/exec" ? "get and create" : verb;
    const advice = `${said}Grant ${verbs} on ${resource} in a Role or ClusterRole.`;
    return error("PERMISSION_DENIED", `the cluster denied permission to ${verb} ${resource}`, advice);
  }
  if (status === 404 && fromApi) return error("HOST_NOT_FOUND", "the cluster has no such object", said);
  if (status === 429) {
    return error("K8S_CONNECTION_FAILED", "the API is too busy (HTTP 429)", "Try again later, or lower --concurrency.");
  }
  if (status === 414 || status === 431) {
    return error("LIMIT_EXCEEDED", "the request is too long for the API", "Pass a long script on stdin.");
  }
  if (status >= 500) {
    return error("K8S_CONNECTION_FAILED", `the API failed (HTTP ${status})`, `${said}Check the cluster's health.`);
  }
  if (status < 400 || status === 404) return notAnApi(access, { status, reason });
  return error("K8S_CONNECTION_FAILED", `the API refused the request (HTTP ${status})`, said);
}

export function notAnApi({ server }: ClusterAccess, details: { status: number; reason?: string }): AstuError {
  const message = `the server does not answer as a Kubernetes API does (HTTP ${details.status})`;
  const suggestion = `Check that ${server} is the API's URL, with its port and path. astu follows no redirect.`;
  return new AstuError("K8S_CONNECTION_FAILED", message, { suggestion, details });
}
