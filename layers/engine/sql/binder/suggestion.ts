import { distance } from 'fastest-levenshtein';

const MAX_COMPARED_LENGTH = 200;

/** The candidate that `name` is most likely a slip for, if any is close. */
function nearest(name: string, candidates: readonly string[]): string | undefined {
  const fold = (text: string) => text.slice(0, MAX_COMPARED_LENGTH).toLowerCase();
  let [best, bestDistance] = [undefined as string | undefined, Math.max(2, Math.ceil(fold(name).length / 2)) + 1];
  for (const candidate of candidates) {
    const apart = distance(fold(name), fold(candidate));
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

/** The end of a message about an unknown name. */
export function suggestion(name: string, candidates: readonly string[]): string | undefined {
  const found = nearest(name, candidates);
  if (found === undefined) return undefined;
  const needsQuotes = found !== found.toLowerCase() && found.toLowerCase() === name.toLowerCase();
  return `did you mean "${found}"?${needsQuotes ? ' A name with capitals needs its quotes' : ''}`;
}
