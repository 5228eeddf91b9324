import { Buffer } from "node:buffer";

export const BLOCK = 512;
export const TAR_END = new Uint8Array(2 * BLOCK);
const NAME_FIELD = 100;

/** What precedes a file's bytes in GNU's tar format, which the tar of GNU, BusyBox and the BSDs all read. */
export function tarHeader(name: string, size: number, mode: number, mtime: number): Uint8Array {
  const bytes = Buffer.from(name);
  const own = header(bytes, "0", size, mode, mtime);
  if (bytes.length < NAME_FIELD) return own;
  const longName = header(Buffer.from("././@LongLink"), "L", bytes.length + 1, 0, 0);
  return Buffer.concat([longName, bytes, new Uint8Array(1 + paddingAfter(bytes.length + 1)), own]);
}

export function paddingAfter(size: number): number {
  return (BLOCK - size % BLOCK) % BLOCK;
}

function header(name: Buffer, type: string, size: number, mode: number, mtime: number): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, digits: number) => block.write(value.toString(8).padStart(digits, "0"), at);
  name.copy(block, 0, 0, NAME_FIELD - 1);
  octal(mode, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  for (const [value, at] of [[size, 124], [Math.max(mtime, 0), 136]]) {
    if (value < 8 ** 11) octal(value, at, 11);
    else block.fill(0x80, at, at + 1).writeBigUInt64BE(BigInt(value), at + 4);
  }
  block.write(`        ${type}`, 148);
  block.write("ustar  ", 257);
  octal(block.reduce((sum, byte) => sum + byte, 0), 148, 6);
  block[154] = 0;
  return block;
}
