import { failure } from '../../errors/error.ts';
import { type DataType, sameType, typeName } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { cast, commonTypeOf } from '../operators/cast.ts';
import { constant, type Expression } from '../plan/expression.ts';
import type { Entry } from './entry.ts';
import type { Parameter } from './parameters.ts';

/** Values that nearly any function takes for a constant, for parameters that name none of their own. */
const STAND_INS: Partial<Record<DataType['kind'], Value>> = {
  int64: 100n,
  float64: 0.5,
  string: 'a',
  timestamp: 0n,
  interval: { months: 0, days: 1, nanos: 0n },
};

function parameterAt({ parameters }: Entry, index: number): Parameter<unknown> | undefined {
  const last = parameters.at(-1);
  return parameters[index] ?? (last?.arity === 'many' ? last : undefined);
}

function acceptedTypes(entry: Entry, args: readonly Expression[]): DataType[] | undefined {
  if (args.length < entry.parameters.filter((parameter) => !parameter.arity).length) return undefined;
  const accepted = args.map((arg, index) => {
    const parameter = parameterAt(entry, index);
    return parameter?.constant && arg.kind !== 'constant' ? undefined : parameter?.accept(arg);
  });
  return accepted.includes(undefined) ? undefined : (accepted as DataType[]);
}

function signatureText(name: string, { parameters }: Entry): string {
  const texts = parameters.map(({ description, arity }) =>
    arity === 'many' ? `${description}...` : arity ? `[${description}]` : description,
  );
  return `${name}(${texts.join(', ')})`;
}

/** The first of the overloads that need the fewest casts, with the arguments cast for it. */
export function chooseOverload<E extends Entry>(
  name: string,
  overloads: readonly E[],
  args: readonly Expression[],
  zone: TimeZone,
): { entry: E; args: Expression[] } {
  const candidates = overloads.flatMap((entry) => {
    const accepted = acceptedTypes(entry, args);
    return accepted
      ? [{ entry, accepted, casts: accepted.filter((type, index) => !sameType(type, args[index]!.type)).length }]
      : [];
  });
  const [best] = candidates.sort((a, b) => a.casts - b.casts);
  if (!best) {
    const given = args.map((arg) => typeName(arg.type)).join(', ');
    throw failure(
      'PlanQuery',
      `There is no function ${name}(${given}); use ${overloads.map((entry) => signatureText(name, entry)).join(' or ')}`,
    );
  }
  const { entry, accepted } = best;
  const isShared = (_: unknown, index: number) => parameterAt(entry, index)?.shared;
  const shared = commonTypeOf(accepted.filter(isShared), name);
  const fitted = args.map((arg, index) => {
    const converted = cast(arg, isShared(arg, index) ? shared : accepted[index]!, zone);
    const parameter = parameterAt(entry, index);
    const needsStandIn = parameter?.constant && arg.kind === 'constant' && arg.onCast;
    return needsStandIn
      ? constant(converted.type, parameter.standIn ?? STAND_INS[converted.type.kind] ?? null)
      : converted;
  });
  return { entry, args: fitted };
}
