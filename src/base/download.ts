import { AstuError, systemReason } from "./error.ts";
import { redact } from "./redact.ts";

/** How long a server may say nothing. */
const STALL_MS = 30_000;

export interface DownloadOptions {
  readonly signal?: AbortSignal;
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
export async function* download(source: string, options: DownloadOptions = {}): AsyncIterable<Uint8Array> {
  const { signal, mostBytes = Infinity, onProgress } = options;
  const over = new AbortController();
  const stop = AbortSignal.any([over.signal, ...signal ? [signal] : []]);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const startWaiting = (): void => {
    timer = setTimeout(() => over.abort(new Error(`nothing came for ${STALL_MS / 1000} s`)), STALL_MS);
  };
  try {
    startWaiting();
    const { body, total } = await (isWebAddress(source) ? request(source, stop) : openFile(source));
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
    throw new AstuError("DOWNLOAD_FAILED", redact(`cannot fetch ${source}: ${systemReason(root)}`), {
      suggestion: isWebAddress(source) ? "Check the address and the network, and try again." : "Check the path.",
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

async function request(url: string, signal: AbortSignal): Promise<Opened> {
  const response = await fetch(url, { signal, headers: { "accept-encoding": "identity" } });
  if (response.status !== 200) throw new Error(`the server answered ${response.status} ${response.statusText}`.trim());
  if (/^https:/i.test(url) && !response.url.startsWith("https:")) throw new Error("it leads on to plain HTTP");
  return { body: response.body ?? [], total: Number(response.headers.get("content-length")) || undefined };
}

async function openFile(source: string): Promise<Opened> {
  const file = await Deno.open(/^file:/i.test(source) ? new URL(source) : source);
  return { body: file.readable, total: (await file.stat()).size };
}
