/** The executable that `deno task test` has built from the source. Quick tests and benchmarks have none. */
export const TEST_EXECUTABLE: string | undefined = Deno.env.get("ASTU_TEST_EXECUTABLE");

export function builtAstu(): string {
  if (!TEST_EXECUTABLE) throw new Error("this test needs the executable, so run it through `deno task test`");
  return TEST_EXECUTABLE;
}
