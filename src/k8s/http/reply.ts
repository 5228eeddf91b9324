import { Buffer } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { AstuError } from "../../base/error.ts";

const MAX_BYTES = 256 * 1024 * 1024;

export interface Reply {
  readonly status: number;
  readonly retryAfter?: string;
  readonly body: string;
}

/** The API's account of a failure. */
export interface ApiStatus {
  readonly message?: string;
  readonly reason?: string;
  readonly metadata?: { readonly continue?: string };
}

/** Reads a whole response. `heard` is called whenever more of it arrives. */
export async function readReply(response: IncomingMessage, heard?: () => void): Promise<Reply> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    heard?.();
    if ((size += chunk.length) > MAX_BYTES) {
      throw new AstuError("LIMIT_EXCEEDED", "the API's answer is over the limit of 256 MiB");
    }
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks).toString();
  return { status: response.statusCode ?? 0, retryAfter: response.headers["retry-after"], body };
}

/** The reply's Status, unless it came from something other than the API, such as a proxy. */
export function statusOf({ body }: Reply): ApiStatus | undefined {
  try {
    const parsed = JSON.parse(body);
    return parsed?.kind === "Status" ? parsed : undefined;
  } catch {
    return undefined;
  }
}
