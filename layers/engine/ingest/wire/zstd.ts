/** A frame of one byte. The decoder answers every failure with no bytes, so this tells an empty body from a bad one. */
const ONE_BYTE_FRAME = Buffer.from('28b52ffd200109000000', 'hex');

const FIRST_CAPACITY = 4 * 2 ** 20;
const FRAME_MAGIC = 0xfd2fb528;
/** Without its last four bits, which are free. */
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAX_BLOCK_BYTES = 128 * 1024;
const Block = { raw: 0, run: 1, compressed: 2, reserved: 3 } as const;

/** Frames that may hold more than `limit` bytes, and do not inflate within it, are too large. */
export async function inflateZstd(frames: Buffer, limit: number): Promise<Buffer | 'invalid' | 'too large'> {
  const most = mostInflated(frames);
  if (most === undefined) return 'invalid';
  // Few senders use zstd, so the WebAssembly is compiled only when one does.
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  const input = Buffer.concat([frames, ONE_BYTE_FRAME]);
  const room = Math.min(most, limit);
  // The decoder's memory never shrinks, so it gets no more room than a body turns out to need.
  for (let capacity = Math.min(FIRST_CAPACITY, room); ; capacity = Math.min(4 * capacity, room)) {
    const output = decoder.decode(input, capacity + 1);
    if (output.length > 0) return Buffer.from(output.buffer, output.byteOffset, output.length - 1);
    if (capacity === room) return most > limit ? 'too large' : 'invalid';
  }
}

/** The most bytes that the frames can hold, by their headers (RFC 8878). Undefined if those do not add up. */
function mostInflated(frames: Buffer): number | undefined {
  let most = 0;
  let at = 0;
  while (at + 8 <= frames.length) {
    const magic = frames.readUInt32LE(at);
    if (magic >>> 4 === SKIPPABLE_MAGIC) {
      at += 8 + frames.readUInt32LE(at + 4);
      continue;
    }
    if (magic !== FRAME_MAGIC) return undefined;
    const descriptor = frames[at + 4]!;
    const isOneSegment = (descriptor & 0x20) !== 0;
    const dictionaryBytes = [0, 1, 2, 4][descriptor & 3]!;
    const sizeBytes = [isOneSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]!;
    at += (isOneSegment ? 5 : 6) + dictionaryBytes + sizeBytes;
    for (let isLast = false; !isLast; ) {
      if (at + 3 > frames.length) return undefined;
      const header = frames.readUIntLE(at, 3);
      const [kind, size] = [(header >> 1) & 3, header >> 3];
      if (kind === Block.reserved) return undefined;
      isLast = (header & 1) === 1;
      most += kind === Block.compressed ? MAX_BLOCK_BYTES : size;
      at += 3 + (kind === Block.run ? 1 : size);
    }
    const hasChecksum = (descriptor & 4) !== 0;
    if (hasChecksum) at += 4;
  }
  return at === frames.length ? most : undefined;
}
