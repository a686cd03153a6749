import { failure } from '../../errors/error.ts';

const FRAMED = Buffer.from('\xff\x06\x00\x00sNaPpY', 'latin1');

/** No element makes more than 64 bytes out of 3. */
const MAX_EXPANSION = 22;

/** Room to copy by whole words past the end of the output. */
const SLACK = 8;

function invalid(block: Buffer): Error {
  const advice = block.subarray(0, FRAMED.length).equals(FRAMED) ? '; use its block format, not the framed one' : '';
  return failure('InvalidArguments', `The body is not valid snappy${advice}`);
}

/** The size of a snappy block once inflated, so that the caller can refuse it, or make room, first. */
export function snappyLength(block: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5 && at < block.length; at++) {
    length += (block[at]! & 0x7f) * 2 ** (7 * at);
    if (block[at]! >= 0x80) continue;
    if (length <= block.length * MAX_EXPANSION) return length;
    break;
  }
  throw invalid(block);
}

/**
 * Inflates snappy's block format. The native library would not run in the Lambda bundles, and the
 * JavaScript ones are made for trusted files: they read a long literal's length as signed, and can loop.
 */
export function inflateSnappy(block: Buffer): Buffer {
  const size = snappyLength(block);
  const output = Buffer.allocUnsafe(size + SLACK);
  const source = new DataView(block.buffer, block.byteOffset, block.length);
  const target = new DataView(output.buffer, output.byteOffset, output.length);
  const end = block.length;
  let at = block.findIndex((byte) => byte < 0x80) + 1;
  let out = 0;
  while (at < end) {
    const tag = block[at++]!;
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) {
        const width = length - 60;
        if (at + width > end) throw invalid(block);
        length = block.readUIntLE(at, width) + 1;
        at += width;
      }
      if (at + length > end || out + length > size) throw invalid(block);
      if (length > 64 || at + length + 4 > end) block.copy(output, out, at, at + length);
      else for (let i = 0; i < length; i += 4) target.setInt32(out + i, source.getInt32(at + i, true), true);
      at += length;
    } else {
      const width = kind === 3 ? 4 : kind;
      if (at + width > end) throw invalid(block);
      let distance = kind === 3 ? source.getUint32(at, true) : kind === 2 ? source.getUint16(at, true) : block[at]!;
      if (kind === 1) {
        distance |= (tag >> 5) << 8;
        length = ((tag >> 2) & 7) + 4;
      }
      at += width;
      if (distance === 0 || distance > out || out + length > size) throw invalid(block);
      const from = out - distance;
      // A copy may read what it has just written.
      if (distance < 4) for (let i = 0; i < length; i++) output[out + i] = output[from + i]!;
      else for (let i = 0; i < length; i += 4) target.setInt32(out + i, target.getInt32(from + i, true), true);
    }
    out += length;
  }
  if (out !== size) throw invalid(block);
  return output.subarray(0, size);
}
