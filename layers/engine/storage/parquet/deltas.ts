import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { WORD } from './decoded.ts';

/** The least that the format allows, so that the jump from one series to the next widens few deltas. */
const BLOCK = 128;
const MINIBLOCK = 32;
/** With up to seven bits left over from the number before, this many still fit in an integer. */
const PART_BITS = 24;
const PART = 2 ** PART_BITS;

/**
 * At least one integer, each `base` more than its entry of `values`, in `DELTA_BINARY_PACKED`. The entries are
 * within `MAX_MAGNITUDE`. Deltas of a 32-bit column wrap round. hyparquet-writer would make a bigint of each.
 */
export function deltaBytes(values: Float64Array, base: bigint, wraps: boolean): Uint8Array {
  const writer = new ByteWriter(64 + values.length);
  writer.appendVarInt(BLOCK);
  writer.appendVarInt(BLOCK / MINIBLOCK);
  writer.appendVarInt(values.length);
  appendSigned(writer, base + BigInt(values[0]!));
  const deltas = new Float64Array(BLOCK);
  for (let start = 1; start < values.length; start += BLOCK) {
    const count = Math.min(BLOCK, values.length - start);
    let least = Number.POSITIVE_INFINITY;
    for (let index = 0; index < count; index++) {
      const difference = values[start + index]! - values[start + index - 1]!;
      const delta = wraps ? difference | 0 : difference;
      deltas[index] = delta;
      if (delta < least) least = delta;
    }
    appendSigned(writer, BigInt(least));
    appendBlock(writer, deltas.fill(least, count), count, least);
  }
  return writer.getBytes();
}

function appendSigned(writer: ByteWriter, value: bigint): void {
  writer.appendVarBigInt((value << 1n) ^ (value >> 63n));
}

function appendBlock(writer: ByteWriter, deltas: Float64Array, count: number, least: number): void {
  writer.ensure(BLOCK / MINIBLOCK + 8 * BLOCK);
  const { view } = writer;
  const widths = writer.index;
  view.setUint32(widths, 0);
  let at = widths + BLOCK / MINIBLOCK;
  for (let from = 0; from < count; from += MINIBLOCK) {
    let greatest = least;
    for (let index = from; index < from + MINIBLOCK; index++) if (deltas[index]! > greatest) greatest = deltas[index]!;
    const width = bitsOf(greatest - least);
    view.setUint8(widths + from / MINIBLOCK, width);
    if (width > PART_BITS) packWide(view, at, deltas, from, least, width);
    else if (width > 0) packNarrow(view, at, deltas, from, least, width);
    at += (width * MINIBLOCK) / 8;
  }
  writer.offset += at - widths;
  writer.index = at;
}

function bitsOf(value: number): number {
  return value < WORD ? 32 - Math.clz32(value) : 64 - Math.clz32(value / WORD);
}

function packNarrow(view: DataView, start: number, deltas: Float64Array, from: number, least: number, width: number) {
  for (let index = from, at = start, held = 0, bits = 0; index < from + MINIBLOCK; index++) {
    held |= (deltas[index]! - least) << bits;
    for (bits += width; bits >= 8; bits -= 8, held >>>= 8) view.setUint8(at++, held);
  }
}

function packWide(view: DataView, start: number, deltas: Float64Array, from: number, least: number, width: number) {
  for (let index = from, at = start, held = 0, bits = 0; index < from + MINIBLOCK; index++) {
    for (let rest = deltas[index]! - least, left = width; left > 0; left -= PART_BITS, rest = Math.floor(rest / PART)) {
      held |= (rest % PART) << bits;
      for (bits += Math.min(left, PART_BITS); bits >= 8; bits -= 8, held >>>= 8) view.setUint8(at++, held);
    }
  }
}
