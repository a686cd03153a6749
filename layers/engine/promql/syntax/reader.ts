import { METRIC_NAME } from '../labels.ts';
import type { Matcher, MatchOperator } from '../matchers.ts';
import type { Duration, Edges, Expression, Selector, Subquery } from './ast.ts';
import { parseDurationLiteral, parseNumberLiteral, unquote } from './literals.ts';
import { associate, type Operator, type Term } from './precedence.ts';
import { childNodes, MAX_DEPTH, type Node, parseTree, syntaxError, TOO_DEEP } from './tree.ts';

/** Their nesting needs brackets, which have a bound of their own. */
const PRIMARIES = new Set(['VectorSelector', 'FunctionCall', 'AggregateExpr']);

/** Reads the syntax alone: `parsePromql` also checks the types. */
export function readExpression(text: string): Expression {
  return new TreeReader(text).expression(childNodes(parseTree(text))[0]!);
}

class TreeReader {
  readonly #source: string;
  #depth = 0;

  constructor(source: string) {
    this.#source = source;
  }

  expression(node: Node): Expression {
    const terms: Term[] = [];
    const depth = this.#depth;
    this.#flatten(node, terms);
    this.#depth = depth;
    return associate(terms);
  }

  #flatten(node: Node, terms: Term[]): void {
    const children = childNodes(node);
    const first = children[0];
    if (children.length > 1 && !PRIMARIES.has(node.name) && ++this.#depth > MAX_DEPTH) {
      this.#refuse(node, TOO_DEEP);
    }
    if (node.name === 'BinaryExpr') {
      this.#flatten(first!, terms);
      terms.push(this.#operator(node, children[1]!));
      this.#flatten(children.at(-1)!, terms);
    } else if (first?.name === 'UnaryOp') {
      terms.push({ kind: 'sign', operator: this.#text(first) as '+' | '-' });
      this.#flatten(children[1]!, terms);
    } else if (/^(Offset|StepInvariant|Anchored|Smoothed|Subquery)Expr$|^MatrixSelector$/.test(node.name)) {
      this.#flatten(first!, terms);
      const { expression } = terms.pop() as Extract<Term, { kind: 'operand' }>;
      terms.push({ kind: 'operand', expression: this.#modified(expression, node.name, children.slice(1)) });
    } else if (node.name.endsWith('DurationExpr')) {
      this.#flattenDuration(node, children, terms);
    } else if (node.name.startsWith('NumberDurationLiteral')) {
      if (this.#text(node).startsWith('-')) terms.push({ kind: 'sign', operator: '-' });
      terms.push({ kind: 'operand', expression: this.#magnitude(node) });
    } else {
      terms.push({ kind: 'operand', expression: this.#primary(node, children) });
    }
  }

  #flattenDuration(node: Node, [first, ...rest]: Node[], terms: Term[]): void {
    if (first!.name !== 'DurationExpr' && first!.name.startsWith('Duration')) {
      const args = rest.map((arg) => this.expression(arg));
      terms.push({ kind: 'operand', expression: { kind: 'call', name: this.#text(first!), args } });
    } else if (first!.from > node.from) {
      terms.push({ kind: 'operand', expression: { kind: 'parentheses', inner: this.expression(first!) } });
    } else {
      this.#flatten(first!, terms);
      if (rest.length === 0) return;
      terms.push({ kind: 'binary', operator: this.#text(rest[0]!) });
      this.#flatten(rest[1]!, terms);
    }
  }

  #primary(node: Node, children: Node[]): Expression {
    if (node.name === 'StringLiteral') return { kind: 'string', value: this.#string(node) };
    if (node.name === 'ParenExpr') return { kind: 'parentheses', inner: this.expression(children[0]!) };
    if (node.name === 'VectorSelector') return this.#selector(node);
    const name = this.#text(children[0]!);
    const args = childNodes(node.getChild('FunctionCallBody')!).map((arg) => this.expression(arg));
    if (node.name === 'FunctionCall') return { kind: 'call', name, args };
    const modifier = node.getChild('AggregateModifier');
    const grouping = modifier && {
      except: modifier.getChild('Without') !== null,
      labels: this.#labels(modifier.getChild('GroupingLabels')),
    };
    return { kind: 'aggregation', name: name.toLowerCase(), args, grouping: grouping ?? undefined };
  }

  #selector(node: Node): Selector {
    const [identifier, braces] = [node.getChild('Identifier'), node.getChild('LabelMatchers')];
    const matchers = (braces ? childNodes(braces) : []).map((matcher): Matcher => {
      if (matcher.name === 'QuotedLabelName') return { name: METRIC_NAME, operator: '=', value: this.#label(matcher) };
      const [name, operator, value] = childNodes(matcher);
      return {
        name: this.#label(name!),
        operator: this.#text(operator!) as MatchOperator,
        value: this.#string(value!),
      };
    });
    if (!identifier) return { kind: 'selector', matchers };
    const name = this.#text(identifier);
    if (matchers.some((matcher) => matcher.name === METRIC_NAME))
      this.#refuse(node, 'metric name must not be set twice');
    return { kind: 'selector', name, matchers: [{ name: METRIC_NAME, operator: '=', value: name }, ...matchers] };
  }

  #modified(target: Expression, modifier: string, nodes: Node[]): Selector | Subquery {
    const [first, last] = [nodes[0]!, nodes.at(-1)!];
    if (modifier === 'SubqueryExpr') {
      const [range, step] = nodes.map((duration): Duration => this.expression(duration));
      return { kind: 'subquery', inner: target, range: range!, step };
    }
    if (modifier === 'MatrixSelector') {
      if (target.kind !== 'selector' || target.range) {
        this.#refuse(first, 'ranges are only allowed for vector selectors; a subquery is written [5m:]');
      }
      if (target.offset || target.at !== undefined) this.#refuse(first, 'offset and @ must follow the range');
      return { ...target, range: this.expression(first) };
    }
    const word = this.#text(first).toLowerCase();
    if (target.kind !== 'selector' && target.kind !== 'subquery') {
      this.#refuse(first, `the ${word} modifier must follow a selector or a subquery`);
    }
    if (word === 'offset') {
      if (target.offset) this.#refuse(first, 'offset may not be set multiple times');
      return { ...target, offset: this.expression(last) };
    }
    if (word === '@') {
      if (target.at !== undefined) this.#refuse(first, '@ may not be set multiple times');
      return { ...target, at: this.#time(last) };
    }
    if (target.kind === 'subquery') this.#refuse(first, `the ${word} modifier is not supported for subqueries`);
    if (target.edges) this.#refuse(first, 'a selector takes only one of anchored and smoothed');
    return { ...target, edges: word as Edges };
  }

  #time(node: Node): number | 'start' | 'end' {
    if (node.name === 'AtModifierPreprocessors') return this.#text(node).toLowerCase() as 'start' | 'end';
    const seconds = this.#number(node);
    return Number.isSafeInteger(Math.round(seconds * 1000)) ? seconds : this.#refuse(node, 'the time is out of bounds');
  }

  #operator(node: Node, operator: Node): Operator {
    const clause = node.getChild('MatchingModifierClause');
    const [matched, copied] = clause?.getChildren('GroupingLabels') ?? [];
    const side = clause?.getChild('GroupLeft') ? 'left' : clause?.getChild('GroupRight') ? 'right' : undefined;
    const fill = (name: string) => {
      const value = node.getChild('FillModifier')?.getChild(name)?.getChild('NumberDurationLiteral');
      return value ? this.#number(value) : undefined;
    };
    return {
      kind: 'binary',
      operator: this.#text(operator).toLowerCase(),
      bool: node.getChild('BoolModifier') !== null,
      matching: clause ? { except: !clause.getChild('On'), labels: this.#labels(matched) } : undefined,
      group: side && { side, labels: this.#labels(copied) },
      fillLeft: fill('FillClause') ?? fill('FillLeftClause'),
      fillRight: fill('FillClause') ?? fill('FillRightClause'),
    };
  }

  #number(node: Node): number {
    return (this.#text(node).startsWith('-') ? -1 : 1) * this.#magnitude(node).value;
  }

  #magnitude(node: Node): Extract<Expression, { kind: 'number' }> {
    const text = this.#text(node).replace(/^[+-](?:\s|#.*)*/, '');
    const milliseconds = parseDurationLiteral(text);
    if (milliseconds === undefined) return { kind: 'number', value: parseNumberLiteral(text) };
    if (!Number.isSafeInteger(milliseconds)) this.#refuse(node, 'the duration is out of range');
    return { kind: 'number', value: milliseconds / 1000, isDuration: true };
  }

  #labels(list: Node | null | undefined): string[] {
    return list ? childNodes(list).map((label) => this.#label(label)) : [];
  }

  #label(node: Node): string {
    const name = node.name === 'LabelName' ? this.#text(node) : this.#string(node);
    return name || this.#refuse(node, 'a name cannot be empty');
  }

  #string(node: Node): string {
    return unquote(this.#text(node), (reason) => this.#refuse(node, reason));
  }

  #text(node: Node): string {
    return this.#source.slice(node.from, node.to);
  }

  #refuse(node: Node, reason: string): never {
    throw syntaxError(this.#source, node.from, reason);
  }
}
