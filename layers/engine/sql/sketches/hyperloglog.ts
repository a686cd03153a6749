import { checkedState, FORMAT_BYTES, type Format, malformed, newState } from './state.ts';

export const REGISTERS = 16_384;
/** A register holds the highest rank of the hashes that fell on it, or 0. */
export const MAX_RANK = 24;
/** A mark is one number for a register and a rank: `register * RANK_SPAN + rank`. */
export const RANK_SPAN = 32;

/**
 * After the format comes the layout. The sparse one lists the marks of the registers in use, in order, in three
 * bytes each; the dense one has a byte for every register. The shorter is always used.
 */
const FORMAT: Format = { letters: 'HL', version: 1, makers: 'hll or hll_merge' };
const SPARSE = 0;
const DENSE = 1;
const HEADER_BYTES = FORMAT_BYTES + 1;
const MARK_BYTES = 3;
const BITMAP_BYTES = MAX_RANK / 8;

export function sparseStateSize(registers: number): number {
  return HEADER_BYTES + registers * MARK_BYTES;
}

const registerOf = (mark: number) => Math.floor(mark / RANK_SPAN);

/** The state of marks that come in any order, and may share registers. */
export function stateOf(marks: Iterable<number>): Uint8Array {
  const sorted = Uint32Array.from(marks).sort();
  const highest = sorted.filter(
    (mark, index) => index === sorted.length - 1 || registerOf(mark) !== registerOf(sorted[index + 1]!),
  );
  const isSparse = highest.length * MARK_BYTES < REGISTERS;
  const state = newState(FORMAT, isSparse ? sparseStateSize(highest.length) : HEADER_BYTES + REGISTERS);
  state[FORMAT_BYTES] = isSparse ? SPARSE : DENSE;
  highest.forEach((mark, index) => {
    if (isSparse) state.writeUIntLE(mark, sparseStateSize(index), MARK_BYTES);
    else state[HEADER_BYTES + registerOf(mark)] = mark % RANK_SPAN;
  });
  return state;
}

function eachRegister(bytes: Uint8Array, visit: (register: number, rank: number) => void): void {
  const state = checkedState(FORMAT, bytes);
  const size = state.length - HEADER_BYTES;
  if (state[FORMAT_BYTES] === DENSE && size === REGISTERS) {
    for (let register = 0; register < REGISTERS; register++) {
      const rank = state[HEADER_BYTES + register]!;
      if (rank > MAX_RANK) throw malformed(FORMAT, 'is damaged');
      if (rank > 0) visit(register, rank);
    }
    return;
  }
  if (state[FORMAT_BYTES] !== SPARSE || size % MARK_BYTES !== 0) throw malformed(FORMAT, 'has the wrong length');
  for (let offset = HEADER_BYTES, previous = -1; offset < state.length; offset += MARK_BYTES) {
    const mark = state.readUIntLE(offset, MARK_BYTES);
    const register = registerOf(mark);
    const rank = mark % RANK_SPAN;
    if (register <= previous || register >= REGISTERS || rank === 0 || rank > MAX_RANK) {
      throw malformed(FORMAT, 'is damaged');
    }
    visit(register, rank);
    previous = register;
  }
}

export function marksOf(state: Uint8Array): number[] {
  const marks: number[] = [];
  eachRegister(state, (register, rank) => marks.push(register * RANK_SPAN + rank));
  return marks;
}

export function mergedState(states: readonly Uint8Array[]): Uint8Array {
  const highest = new Map<number, number>();
  for (const state of states) {
    eachRegister(state, (register, rank) => rank > (highest.get(register) ?? 0) && highest.set(register, rank));
  }
  return stateOf([...highest].map(([register, rank]) => register * RANK_SPAN + rank));
}

/** One bit for each register and rank, so that a bitwise OR merges states. */
export function bitmapOf(state: Uint8Array): Uint8Array {
  const bitmap = new Uint8Array(REGISTERS * BITMAP_BYTES);
  eachRegister(state, (register, rank) => {
    bitmap[register * BITMAP_BYTES + ((rank - 1) >> 3)] = 1 << ((rank - 1) & 7);
  });
  return bitmap;
}

export function marksInBitmap(bitmap: Uint8Array): number[] {
  const marks: number[] = [];
  for (let register = 0, at = 0; at < bitmap.length; register++, at += BITMAP_BYTES) {
    const ranks = bitmap[at]! | (bitmap[at + 1]! << 8) | (bitmap[at + 2]! << 16);
    if (ranks !== 0) marks.push(register * RANK_SPAN + 32 - Math.clz32(ranks));
  }
  return marks;
}

/** Otmar Ertl's improved estimator, which needs neither a table of biases nor a switch for small counts. */
export function distinctCount(state: Uint8Array): number {
  const withRank = new Array<number>(MAX_RANK + 1).fill(0);
  eachRegister(state, (_, rank) => withRank[rank]!++);
  const used = withRank.reduce((sum, count) => sum + count);
  if (used === 0) return 0;
  // With every register full the estimate would be infinite.
  const full = Math.min(withRank[MAX_RANK]!, REGISTERS - 1);
  let sum = REGISTERS * fullCorrection(1 - full / REGISTERS);
  for (let rank = MAX_RANK - 1; rank >= 1; rank--) sum = (sum + withRank[rank]!) / 2;
  sum += REGISTERS * emptyCorrection(1 - used / REGISTERS);
  return Math.round(REGISTERS ** 2 / (2 * Math.LN2 * sum));
}

/** Both series are below a float's precision long before this. */
const TERMS = 32;

function emptyCorrection(share: number): number {
  let sum = share;
  for (let term = 1; term <= TERMS; term++) sum += share ** (2 ** term) * 2 ** (term - 1);
  return sum;
}

function fullCorrection(share: number): number {
  let sum = 1 - share;
  for (let term = 1; term <= TERMS; term++) sum -= (1 - share ** (2 ** -term)) ** 2 * 2 ** -term;
  return sum / 3;
}
