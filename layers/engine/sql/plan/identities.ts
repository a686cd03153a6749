import { typeName } from '../../values/data-type.ts';
import { type Expression, type Ordering, operandsOf } from './expression.ts';

/**
 * Gives expressions that compute the same thing the same number. It cannot look into a callback, so a call whose
 * closure settles its result has to say how in its name.
 */
export class Identities {
  readonly #byNode = new Map<Expression, number>();
  readonly #byShape = new Map<string, number>();

  of(expression: Expression): number {
    const known = this.#byNode.get(expression);
    if (known !== undefined) return known;
    const operands = operandsOf(expression).map((operand) => this.of(operand));
    const shape = JSON.stringify([typeName(expression.type), this.#head(expression), operands], (_, part) =>
      typeof part === 'bigint' || typeof part === 'number' ? String(part) : part,
    );
    const identity = this.#byShape.get(shape) ?? this.#byShape.size;
    this.#byShape.set(shape, identity);
    this.#byNode.set(expression, identity);
    return identity;
  }

  #head(expression: Expression): unknown {
    const directions = (orderBy: readonly Ordering[] = []) => orderBy.map((by) => [by.descending, by.nullsFirst]);
    switch (expression.kind) {
      case 'column':
        return expression.id;
      case 'constant':
        return { value: expression.value };
      case 'call':
        return [expression.name, expression.body.parts];
      case 'subquery':
        return [expression.outputs, expression.body.parts];
      case 'aggregate': {
        const { name, body, distinct, orderBy, filter, over, ignoreNulls } = expression;
        return [
          name,
          body.parts,
          !distinct,
          directions(orderBy),
          !filter,
          over?.frame,
          directions(over?.orderBy),
          !ignoreNulls,
        ];
      }
    }
  }
}
