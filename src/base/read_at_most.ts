/** A file's first bytes, up to a count. It asks for no size, as a pipe or a device states none. */
export function readAtMost(path: string, most: number): Uint8Array {
  using file = Deno.openSync(path);
  // Pages that are never written to cost no memory.
  const buffer = new Uint8Array(most);
  let length = 0;
  for (let count; length < most && (count = file.readSync(buffer.subarray(length))) !== null;) length += count;
  return buffer.subarray(0, length);
}
