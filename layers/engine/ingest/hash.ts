/** One step of a quick 32-bit hash. For a given `word`, different hashes stay different. */
export function hashStep(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
