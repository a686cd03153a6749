/** A frame of one byte. The decoder answers every failure with no bytes, so this tells an empty body from a bad one. */
const ONE_BYTE_FRAME = Buffer.from('28b52ffd200109000000', 'hex');

const FIRST_CAPACITY = 4 * 2 ** 20;

/** Undefined if `frames` are not zstd, or inflate to more than `limit` bytes. */
export async function inflateZstd(frames: Buffer, limit: number): Promise<Buffer | undefined> {
  // Few senders use zstd, so the WebAssembly is compiled only when one does.
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  const input = Buffer.concat([frames, ONE_BYTE_FRAME]);
  // The decoder's memory never shrinks, so it gets no more room than a body turns out to need.
  for (let capacity = Math.min(FIRST_CAPACITY, limit); ; capacity = Math.min(4 * capacity, limit)) {
    const output = decoder.decode(input, capacity + 1);
    if (output.length > 0) return Buffer.from(output.buffer, output.byteOffset, output.length - 1);
    if (capacity === limit) return undefined;
  }
}
