import { isKeyword } from '../../syntax/keywords.ts';
import type { DescribedColumn } from '../relations.ts';
import { constantLiteral, isBareWord, quotedName } from '../spelling.ts';
import type { Class } from './catalog.ts';

/** In quotes only where it needs them. */
export function identifier(name: string): string {
  return isBareWord(name) && !isKeyword(name) ? name : quotedName(name);
}

export function qualifiedName({ namespace, name }: Class): string {
  return `${identifier(namespace.name)}.${identifier(name)}`;
}

function keyText({ columns }: Class): string {
  return `(${columns.map(({ name }) => identifier(name)).join(', ')})`;
}

export function indexDefinition(index: Class): string {
  const { of, method, constraintOid } = index.index!;
  const head = `CREATE ${constraintOid ? 'UNIQUE ' : ''}INDEX ${identifier(index.name)}`;
  return `${head} ON ${qualifiedName(of)} USING ${method} ${keyText(index)}`;
}

export function constraintDefinition(index: Class): string {
  return `PRIMARY KEY ${keyText(index)}`;
}

export function defaultExpression({ relation }: Class, { name, type }: DescribedColumn): string | undefined {
  const given = relation?.table?.columns.find((column) => column.name === name)?.default;
  return given?.kind === 'value' && given.value !== null ? constantLiteral(type, given.text) : given?.text;
}
