import { failure } from '../../errors/error.ts';
import { type Aggregate, type Column, type Expression, operandsOf, rewrite } from '../plan/expression.ts';
import { Identities } from '../plan/identities.ts';
import { type Output, outputOf, type Plan } from '../plan/plan.ts';
import { allParts } from '../plan/sql.ts';
import { isUnnest, rowWise } from './expression.ts';

/** A plan so far, and the expressions that are still to be computed over its rows. */
export interface Stage {
  readonly plan: Plan;
  readonly pending: readonly Expression[];
}

/** The columns that one step of a plan computes. Equal expressions share one. */
export class Outputs {
  readonly #identities = new Identities();
  readonly #byIdentity = new Map<number, Output>();

  get all(): Output[] {
    return [...this.#byIdentity.values()];
  }

  find(expression: Expression): Column | undefined {
    return this.#byIdentity.get(this.#identities.of(expression))?.column;
  }

  add(source: Expression, column?: Column): Column {
    if (!this.find(source))
      this.#byIdentity.set(this.#identities.of(source), column ? { column, source } : outputOf(source));
    return this.find(source)!;
  }
}

/** Whether DuckDB's own DISTINCT, inside each native call, tells apart the same rows as the arguments do. */
export function hasNativeDistinct({ args, body }: Aggregate): boolean {
  return allParts(body).every((part) => {
    if (typeof part === 'string' || part.kind !== 'native') return true;
    const plain = part.args.flatMap(({ parts: [only, ...others] }) =>
      typeof only === 'object' && only.kind === 'argument' && others.length === 0 ? [only.index] : [],
    );
    return plain.length > 0 && args.every((arg, index) => arg.kind === 'constant' || plain.includes(index));
  });
}

export function windowStage({ plan, pending }: Stage): Stage {
  const windows = new Outputs();
  const lifted = pending.map((expression) =>
    rewrite(expression, (node) => {
      if (node.kind !== 'aggregate') return undefined;
      for (const operand of operandsOf(node)) rowWise(operand, `The window function ${node.name}()`);
      if (node.distinct && !hasNativeDistinct(node))
        throw failure('Unsupported', `${node.name}(DISTINCT ...) cannot be used with OVER`);
      return windows.add(node);
    }),
  );
  const outputs = windows.all;
  return { plan: outputs.length > 0 ? { kind: 'window', input: plan, outputs } : plan, pending: lifted };
}

/** The outermost calls of `unnest` run side by side, after those inside them. */
export function unnestStage(stage: Stage): Stage {
  const calls = new Outputs();
  const pending = stage.pending.map((expression) =>
    rewrite(expression, (node) => (isUnnest(node) ? calls.add(node) : undefined)),
  );
  const lists = calls.all.map(({ source }) => operandsOf(source)[0]!);
  if (lists.length === 0) return stage;
  if (lists.some((list) => list.type.kind !== 'list'))
    throw failure('PlanQuery', 'unnest of a struct has to be a whole item of the select list');
  const inner = unnestStage({ plan: stage.plan, pending: lists });
  const outputs = calls.all.map(({ column }, index) => ({ column, source: inner.pending[index]! }));
  return { plan: { kind: 'unnest', input: inner.plan, outputs }, pending };
}
