import type { Store } from "./store.ts";

/** What SQLite finds wrong with the database, if anything. */
export function damage({ database }: Store): string | undefined {
  const verdict = database.get<{ quick_check: string }>("PRAGMA quick_check(1)")?.quick_check;
  return verdict === "ok" ? undefined : verdict;
}
