import { killAndResume } from "../../support/kill_and_resume.ts";

Deno.test("after kill -9 at 20 moments, each with a resume, no host has run twice", () => killAndResume(20, 10));
