/** `deno task test:kills`. Its name keeps it out of `deno task test`. */
import { cutAndCollect } from "../support/cut_and_collect.ts";
import { killAndResume } from "../support/kill_and_resume.ts";
import { together } from "../support/wait.ts";

Deno.test("after kill -9 at 200 moments, each with a resume, no host has run twice", () => killAndResume(200, 11));

Deno.test("over 200 detached jobs, with kills and dropped packets, each command runs once and arrives whole", () =>
  together([0, 1, 2, 3, 4], (lane) => cutAndCollect(40, lane, 200 + lane)));

Deno.test("after kill -9 of astu or its holder at 100 moments, no host has run twice", () =>
  killAndResume(100, 13, ["--keep=1m"]));
