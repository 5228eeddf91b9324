import { plural } from "../base/plural.ts";
import { wrapAdvice } from "./job/advice.ts";
import { escapeLine } from "./terminal/escape.ts";
import { paint, type Screen, type Style } from "./terminal/screen.ts";
import type { View } from "./formats/view.ts";
import { wrap } from "./terminal/width.ts";

/** What one check found. Whatever is not `ok` comes with its fix. */
export type Finding =
  | { readonly status: "ok"; readonly message: string; readonly fix?: undefined }
  | { readonly status: "warn" | "fail"; readonly message: string; readonly fix: string; readonly fixable?: boolean };

/** Findings by category, in the order to show them. */
export type Findings = Readonly<Record<string, readonly Finding[]>>;

const STYLES: Readonly<Record<Finding["status"], Style>> = { ok: "green", warn: "yellow", fail: "red" };
const INDENT = " ".repeat(8);
const FIX_INDENT = " ".repeat(`${INDENT}fix: `.length);

/** `countsFixable` adds how many of the problems astu can mend itself. */
export function doctorView(findings: Findings, { countsFixable = false } = {}): View {
  const checks = Object.entries(findings).flatMap(([category, found]) =>
    found.map(({ status, message, fix = null }) => ({ category, status, message, fix }))
  );
  const count = (status: string): number => checks.filter((check) => check.status === status).length;
  const fixable = Object.values(findings).flat().filter((one) => one.status !== "ok" && one.fixable).length;
  const mends = fixable > 0 ? `; astu can mend ${fixable}` : "";
  const summary = { ok: count("ok"), warn: count("warn"), fail: count("fail"), ...countsFixable && { fixable } };
  return {
    *text(screen) {
      for (const [category, found] of Object.entries(findings)) {
        if (found.length === 0) continue;
        yield `${paint(screen, "bold", category)}\n${found.map((finding) => findingText(finding, screen)).join("")}\n`;
      }
      yield `${summary.ok} ok, ${plural(summary.warn, "warning")}, ${plural(summary.fail, "failure")}${mends}\n`;
    },
    data: () => ({ checks, summary }),
    rows: () => ({ columns: ["category", "status", "message", "fix"], records: checks }),
  };
}

function findingText({ status, message, fix }: Finding, screen: Screen): string {
  const text = wrap(escapeLine(message), Math.max(screen.columns - INDENT.length, 20)).join(`\n${INDENT}`);
  const advice = fix && wrapAdvice(escapeLine(fix), screen.columns - FIX_INDENT.length).join(`\n${FIX_INDENT}`);
  return `  ${paint(screen, STYLES[status], status.padEnd(6))}${text}\n${advice ? `${INDENT}fix: ${advice}\n` : ""}`;
}
