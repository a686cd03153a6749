/**
 * The keys under which a full-text index files a text: runs of ASCII letters and digits, and pairs of
 * neighbouring Cyrillic, Chinese, Japanese or Korean letters, all in lower case. Whatever the analyzer or
 * case sensitivity, a text that holds a term has all of the term's keys.
 */
const WORD = /[a-z0-9]+/gi;
const LETTER_RUN = /[\u0400-\u045f\u3040-\u9fff\uac00-\ud7af]{2,}/g;
/** The Kelvin sign and the dotted capital I, which are ASCII in lower case, and so can join two words. */
const FOLDS_TO_ASCII = /[\u212a\u0130]/;

function keysIn(text: string): string[] {
  const keys = (text.match(WORD) ?? []).map((word) => word.toLowerCase());
  for (const run of text.match(LETTER_RUN) ?? []) {
    const lower = run.toLowerCase();
    for (let i = 1; i < lower.length; i++) keys.push(lower.slice(i - 1, i + 1));
  }
  return keys;
}

export function keysOfText(text: string): string[] {
  if (!FOLDS_TO_ASCII.test(text)) return keysIn(text);
  return [text, text.toLowerCase(), text.replaceAll('\u0130', 'i').toLowerCase()].flatMap(keysIn);
}

/** May be empty, and then the index cannot help. */
export function keysOfTerm(term: string): string[] {
  return FOLDS_TO_ASCII.test(term) ? [] : [...new Set(keysIn(term))];
}
