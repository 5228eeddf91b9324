import { AstuError } from "./error.ts";

const PREFIXES = ["", "K", "M", "G", "T"];

/** Reads `500`, `64k`, `64MiB` or `1 GB`, as bytes. `KB`, `MB` and `GB` are powers of 1000, the others of 1024. */
export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([KMGT])(I?B|I)?|B)?$/.exec(text.trim().toUpperCase());
  if (!match) {
    throw new AstuError("USAGE", `"${text}" is not a size`, { suggestion: "Write it as 4096, 512KiB, 64MiB or 1GB." });
  }
  return Math.ceil(Number(match[1]) * (match[3] === "B" ? 1000 : 1024) ** PREFIXES.indexOf(match[2] ?? ""));
}

/** Bytes as a person would say them: `512 B`, `1.5 MiB`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), PREFIXES.length - 1);
  return power === 0 ? `${bytes} B` : `${Number((bytes / 1024 ** power).toFixed(1))} ${PREFIXES[power]}iB`;
}
