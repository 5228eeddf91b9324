import type { IncomingMessage } from "node:http";
import { AstuError, systemReason } from "./error.ts";
import { redact } from "./redact.ts";

/** How long a server may say nothing. */
const STALL_MS = 30_000;
const HEADERS = { "accept-encoding": "identity" };
const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
/** As `URL` writes a host. Any other name is looked up, and the answer could be forged. */
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

export interface DownloadOptions {
  readonly signal?: AbortSignal;
  /** Plain HTTP from another machine can be changed on its way. It is refused, with this next step, unless allowed. */
  readonly plainHttp: "allowed" | { readonly refuseWith: string };
  /** More than this is an error. */
  readonly mostBytes?: number;
  /** `total` is absent where the source does not say. */
  readonly onProgress?: (bytes: number, total?: number) => void;
}

/** Whether a source is fetched over the network, rather than read as a path or a `file:` URL. */
export function isWebAddress(source: string): boolean {
  return /^https?:\/\//i.test(source);
}

/** The bytes at a URL or a path. It throws `DOWNLOAD_FAILED` unless all have come, or else the signal's reason. */
export async function* download(source: string, options: DownloadOptions): AsyncIterable<Uint8Array> {
  const { signal, mostBytes = Infinity, onProgress, plainHttp } = options;
  const over = new AbortController();
  const stop = AbortSignal.any([over.signal, ...signal ? [signal] : []]);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const startWaiting = (): void => {
    timer = setTimeout(() => over.abort(new Error(`nothing came for ${STALL_MS / 1000} s`)), STALL_MS);
  };
  try {
    startWaiting();
    const { body, total } =
      await (isWebAddress(source) ? request(source, plainHttp === "allowed", stop) : openFile(source));
    let bytes = 0;
    for await (const chunk of body) {
      clearTimeout(timer);
      stop.throwIfAborted();
      if ((bytes += chunk.length) > mostBytes) throw new Error(`it is larger than ${mostBytes} bytes`);
      onProgress?.(bytes, total);
      yield chunk;
      startWaiting();
    }
  } catch (cause) {
    signal?.throwIfAborted();
    if (cause instanceof Deno.errors.NotCapable) throw cause;
    // `fetch` keeps the real reason at the end of a chain.
    let root = cause;
    while (root instanceof Error && root.cause) root = root.cause;
    // `node:http` says only "aborted".
    if (over.signal.aborted) root = over.signal.reason;
    const next = isWebAddress(source) ? "Check the address and the network, and try again." : "Check the path.";
    throw new AstuError("DOWNLOAD_FAILED", redact(`cannot fetch ${source}: ${systemReason(root)}`), {
      suggestion: cause instanceof PlainHttpRefusal && plainHttp !== "allowed" ? plainHttp.refuseWith : next,
      cause,
    });
  } finally {
    clearTimeout(timer);
    over.abort();
  }
}

interface Opened {
  readonly body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  readonly total?: number;
}

class PlainHttpRefusal extends Error {}

/** It follows redirects by itself, as one plain step on the way could lead anywhere. */
async function request(source: string, anyHttp: boolean, signal: AbortSignal): Promise<Opened> {
  let url = new URL(source);
  let onlyHttps = false;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const plain = url.protocol === "http:";
    const local = plain && LOOPBACK.test(url.hostname);
    if (plain && !anyHttp && (onlyHttps || !local)) {
      const how = redirects > 0 ? `it leads on to plain HTTP, at ${url.host}` : "it is plain HTTP from another machine";
      throw new PlainHttpRefusal(`${how}, and you gave no SHA-256`);
    }
    onlyHttps ||= !plain;
    const response = await (local ? fetchDirectly : fetch)(url, { signal, redirect: "manual", headers: HEADERS });
    const { status, statusText, headers, body } = response;
    if (status === 200) return { body: body ?? [], total: Number(headers.get("content-length")) || undefined };
    await body?.cancel();
    const location = REDIRECTS.includes(status) && headers.get("location");
    if (!location) throw new Error(`the server answered ${status} ${statusText}`.trim());
    const next = URL.parse(location, url);
    if (!next || !isWebAddress(next.href)) throw new Error("it leads on to what is no web address");
    if (next.origin === url.origin && !next.username) [next.username, next.password] = [url.username, url.password];
    url = next;
  }
  throw new Error(`it redirects more than ${MOST_REDIRECTS} times`);
}

/** `fetch` would ask `HTTP_PROXY` even for the loopback, and the answer would come from another machine after all. */
async function fetchDirectly(url: URL, { signal }: RequestInit & { signal: AbortSignal }): Promise<Response> {
  const { Agent, get } = await import("node:http");
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { signal, headers: HEADERS, agent: new Agent() }, resolve).on("error", reject);
  });
  const { statusCode: status, statusMessage: statusText, headers } = answer;
  const body = status === 200 ? ReadableStream.from<Uint8Array>(answer) : void answer.destroy();
  return new Response(body, { status, statusText, headers: headers as Record<string, string> });
}

async function openFile(source: string): Promise<Opened> {
  const file = await Deno.open(/^file:/i.test(source) ? new URL(source) : source);
  return { body: file.readable, total: (await file.stat()).size };
}
