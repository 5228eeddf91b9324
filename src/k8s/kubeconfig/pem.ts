import { Buffer } from "node:buffer";
import { decodeText } from "../../base/decode_text.ts";
import { readNamed } from "./read_file.ts";
import type { Section } from "./section.ts";

const BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^-]*)-----END \1-----/g;

export type PemKind = "CERTIFICATE" | "PRIVATE KEY";

/** The blocks of that kind, spelled the usual way. Empty if there are none. */
export function pemBlocks(text: string, kind: PemKind): string {
  return [...text.matchAll(BLOCK)]
    .filter(([, label]) => label.endsWith(kind) && !label.startsWith("ENCRYPTED"))
    .map(([, label, body]) => {
      const lines = body.replace(/\s/g, "").replace(/.{1,64}/g, "$&\n");
      return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
    })
    .join("");
}

/** What `KEY` names as a file, or `KEY-data` holds in base64. */
export function readPem(section: Section, key: string, kind: PemKind): string | undefined {
  const inline = `${key}-data`;
  const [file, data] = [section.file(key), section.text(inline)];
  if (file && data) throw section.fault(`both "${key}" and "${inline}" are given`, key, "Keep one of them.");
  if (data && !/^[A-Za-z0-9+/\s]*[=\s]*$/.test(data) || data === "REDACTED" || data === "DATA+OMITTED") {
    const suggestion = "It holds a PEM file in base64. kubectl config view leaves it out unless it is given --raw.";
    throw section.fault(`"${inline}" is not base64`, inline, suggestion);
  }
  const text = file ? readNamed(file, `the ${key} file`) : data && decodeText(Buffer.from(data, "base64"));
  if (text === undefined) return undefined;
  const blocks = pemBlocks(text, kind);
  if (blocks) return blocks;
  const given = file ? key : inline;
  throw text.includes("ENCRYPTED")
    ? section.fault(`"${given}" is encrypted`, given, "Decrypt it with openssl pkey.")
    : section.fault(`"${given}" holds no ${kind.toLowerCase()} in PEM form`, given);
}
