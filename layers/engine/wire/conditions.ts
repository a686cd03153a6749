import type { MillraceError } from '../errors/error.ts';

/**
 * Upstream's statuses are coarser than MySQL's numbers and PostgreSQL's SQLSTATEs, so the engine's own words
 * tell these apart. The first that matches counts.
 */
const WORDS = {
  unknownColumn: /^There is no column /,
  unknownFunction: /^There is no function /,
  unknownSavepoint: /^There is no savepoint /,
  unknownVariable: /^There is no variable /,
  readOnlyVariable: /^The variable "\w+" can only be read/,
  invalidTimeZone: /^The variable "time_zone" cannot be /,
  invalidSetting: /^The variable "\w+" cannot be /,
  unknownRequest: /^No request with the id /,
  ambiguousColumn: /^The column ".*" is ambiguous/,
  missingParameter: /^The parameter \$\d+ has no value/,
  duplicateDatabase: /^Database ".*" already exists$/,
  typeMismatch: /^(Cannot compare |There is no cast )/,
  outOfRange: /^(Column ".*": )?Cannot convert .*out of the type's range$|^Overflow /,
  invalidValue: /^(Column ".*": )?Cannot (convert|store) /,
  divisionByZero: /^Cannot divide by zero|^Division by zero/i,
};

export type Condition = keyof typeof WORDS;

/** A protocol's code for the error's condition, if it has one. */
export function finerCode<Code>(error: MillraceError, codes: Partial<Record<Condition, Code>>): Code | undefined {
  const condition = (Object.keys(WORDS) as Condition[]).find((name) => WORDS[name].test(error.message));
  return condition && codes[condition];
}
