type OneOrMany<T> = T | readonly T[];

export interface Statement {
  readonly Effect: 'Allow' | 'Deny';
  readonly Principal?: '*' | { readonly AWS?: OneOrMany<string> };
  readonly Action?: OneOrMany<string>;
  readonly NotAction?: OneOrMany<string>;
  readonly Resource?: OneOrMany<string>;
  readonly NotResource?: OneOrMany<string>;
  readonly Condition?: Readonly<Record<string, Readonly<Record<string, OneOrMany<string | number | boolean>>>>>;
}

/** One action on one resource. A call may need several. */
export interface Access {
  readonly action: string;
  readonly resource: string;
  /** The values of the condition keys that the call has. */
  readonly context?: Readonly<Record<string, readonly string[] | undefined>>;
}

export const listOf = <T>(value: OneOrMany<T> | undefined) => [value ?? []].flat() as T[];

/** IAM's wildcards: `*` is any text, and `?` any one character. */
export function isLike(text: string, pattern: string): boolean {
  const source = pattern.replace(/[.+^${}()|[\]\\]/g, '\\$&').replaceAll('*', '.*');
  return new RegExp(`^${source.replaceAll('?', '.')}$`, 's').test(text);
}

export const isAction = (action: string, pattern: string) => isLike(action.toLowerCase(), pattern.toLowerCase());

const COMPARISONS: Readonly<Record<string, (actual: string, wanted: string) => boolean>> = {
  ArnEquals: isLike,
  ArnLike: isLike,
  Bool: (actual, wanted) => actual === wanted,
  NumericEquals: (actual, wanted) => Number(actual) === Number(wanted),
  NumericGreaterThan: (actual, wanted) => Number(actual) > Number(wanted),
  NumericLessThan: (actual, wanted) => Number(actual) < Number(wanted),
  StringEquals: (actual, wanted) => actual === wanted,
  StringLike: isLike,
};

function holds(operator: string, actual: readonly string[] | undefined, wanted: string[]): boolean {
  if (operator === 'Null') return wanted.includes(String(actual === undefined));
  const [, set, name, ifExists] = /^(?:(ForAllValues|ForAnyValue):)?(.*?)(IfExists)?$/.exec(operator)!;
  const negated = name!.includes('Not');
  const compare = COMPARISONS[name!.replace('Not', '')];
  if (!compare) throw new Error(`The rig does not know the condition operator ${operator}`);
  if (actual === undefined) return Boolean(ifExists) || set === 'ForAllValues' || (negated && !set);
  const passes = (value: string) => wanted.some((each) => compare(value, each)) !== negated;
  return set === 'ForAllValues' ? actual.every(passes) : actual.some(passes);
}

function applies(statement: Statement, { action, resource, context = {} }: Access): boolean {
  const { Action, NotAction, Resource, NotResource, Condition = {} } = statement;
  const valuesOf = (key: string) =>
    Object.entries(context).find(([name]) => name.toLowerCase() === key.toLowerCase())?.[1];
  return (
    listOf(Action ?? NotAction).some((pattern) => isAction(action, pattern)) === (Action !== undefined) &&
    listOf(Resource ?? NotResource).some((pattern) => isLike(resource, pattern)) === (Resource !== undefined) &&
    Object.entries(Condition).every(([operator, keys]) =>
      Object.entries(keys).every(([key, wanted]) => holds(operator, valuesOf(key), listOf(wanted).map(String))),
    )
  );
}

/** The statements that allow `access`: none if any denies it. */
export function allowing(statements: readonly Statement[], access: Access): Statement[] {
  const found = statements.filter((statement) => applies(statement, access));
  return found.some(({ Effect }) => Effect === 'Deny') ? [] : found;
}
