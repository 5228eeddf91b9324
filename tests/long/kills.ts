/** `deno task test:kills`. Its name keeps it out of `deno task test`. */
import { killAndResume } from "../support/kill_and_resume.ts";

Deno.test("after kill -9 at 200 moments, each with a resume, no host has run twice", () => killAndResume(200, 11));
