/** Nothing waits for this, so neither a command that never reads nor an input that never ends can hold up a task. */
export async function feed(
  channel: { readonly isWritable: boolean; write(bytes: Uint8Array): Promise<void>; endInput(): void },
  stdin: AsyncIterable<Uint8Array>,
): Promise<void> {
  for await (const chunk of stdin) {
    await channel.write(chunk);
    if (!channel.isWritable) return;
  }
  channel.endInput();
}
