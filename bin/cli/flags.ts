import { parseArgs } from 'node:util';
import { closest } from 'fastest-levenshtein';

/** A mistake in how the command was typed. */
export class UsageError extends Error {}

export interface Flag<T> {
  /** How help shows the value. Absent on a switch, which takes none. */
  readonly placeholder?: string;
  readonly description: string;
  /** The default, as it would be typed. */
  readonly fallback?: string;
  /** Ends the sentence "--flag takes …". */
  readonly expected: string;
  /** Its value may hold a password, and is never repeated. */
  readonly isSensitive?: boolean;
  /** It is about one run, and so has no environment variable. */
  readonly isTypedOnly?: boolean;
  /** It is given with no name, as the command's one argument. */
  readonly isArgument?: boolean;
  /** Undefined if `text` is not allowed. */
  parse(text: string): T | undefined;
}

/** By name, without the dashes. */
export type Flags = Readonly<Record<string, Flag<unknown>>>;

export type Settings<F extends Flags> = {
  readonly [Name in keyof F]:
    | NonNullable<ReturnType<F[Name]['parse']>>
    | (F[Name] extends { fallback: string } ? never : undefined);
};

/** Flags that no environment variable sets. */
export function typedOnly<const F extends Flags>(flags: F): F {
  return Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => [name, { ...flag, isTypedOnly: true }]),
  ) as Flags as F;
}

export type Environment = Readonly<Record<string, string | undefined>>;

export function variableOf(flag: string): string {
  return `MILLRACE_${flag.toUpperCase().replaceAll('-', '_')}`;
}

/** Each setting comes from its flag, or else its environment variable, or else its default. */
export function readSettings<F extends Flags>(
  flags: F,
  args: readonly string[],
  environment: Environment,
): Settings<F> {
  const typed = typedValues(flags, args);
  const settings = Object.entries(flags).map(([name, flag]) => {
    const text = typed.get(name) ?? ((!flag.isTypedOnly && environment[variableOf(name)]) || flag.fallback);
    if (text === undefined) return [name, undefined];
    const value = flag.parse(text);
    if (value !== undefined) return [name, value];
    const given = flag.isSensitive ? '' : `, not "${text}"`;
    const typedAs = flag.isArgument ? 'The command' : `--${name}`;
    throw new UsageError(`${typed.has(name) ? typedAs : variableOf(name)} takes ${flag.expected}${given}`);
  });
  return Object.fromEntries(settings);
}

function typedValues(flags: Flags, args: readonly string[]): Map<string, string> {
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => [name, { type: flag.placeholder ? 'string' : 'boolean' } as const]),
  );
  const argument = Object.keys(flags).find((name) => flags[name]!.isArgument);
  const values = new Map<string, string>();
  // SQL may begin with a comment, and no flag's name holds white space. A space in front hides its dashes.
  const words = args.map((word) => (argument && /^--[^=\s]*\s/.test(word) ? ` ${word}` : word));
  for (const token of parseArgs({ args: words, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional' && argument && !values.has(argument)) {
      values.set(argument, args[token.index]!);
    } else if (token.kind === 'positional') {
      // It may be the rest of a password that has a space in it.
      const isSensitive = token.value.includes('=') || [...values.keys()].some((name) => flags[name]!.isSensitive);
      throw new UsageError(
        isSensitive
          ? `Unexpected argument in place ${token.index + 1}; put a value that has spaces in quotes`
          : `Unexpected argument "${token.value}"`,
      );
    }
    if (token.kind !== 'option') continue;
    if (!Object.hasOwn(flags, token.name)) {
      throw new UsageError(
        `There is no flag ${token.rawName}; the nearest is --${closest(token.name, Object.keys(flags))}`,
      );
    }
    const { placeholder, expected } = flags[token.name]!;
    if (placeholder && (token.value === undefined || (!token.inlineValue && token.value.startsWith('--')))) {
      throw new UsageError(`${token.rawName} needs a value: ${expected}`);
    }
    values.set(token.name, token.inlineValue === false ? args[token.index + 1]! : (token.value ?? 'true'));
  }
  return values;
}

export function describeFlags(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, { placeholder, description, fallback, isArgument }]) => ({
    usage: isArgument ? `${placeholder}` : placeholder ? `--${name} ${placeholder}` : `--${name}`,
    text: placeholder && fallback ? `${description} (default: ${fallback})` : description,
  }));
  const width = Math.max(...rows.map(({ usage }) => usage.length));
  return rows.map(({ usage, text }) => `  ${usage.padEnd(width)}  ${text}`).join('\n');
}
