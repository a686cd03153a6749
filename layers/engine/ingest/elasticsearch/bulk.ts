import { failure } from '../../errors/error.ts';
import { isObject } from '../../values/json.ts';
import { parseJson } from '../../values/json-reader.ts';
import { checkRecordCount, type LogSource, plainText } from '../logs/record.ts';
import { asRecord, type Line, linesOf } from '../logs/sources.ts';

const ACTIONS = ['create', 'index', 'update', 'delete'];

export interface BulkItem {
  readonly action: string;
  readonly index: string;
  readonly id: string | undefined;
  /** The document, or the action itself where that has none. */
  readonly line: Line;
}

/** Pairs each action with its document. A bad action spoils the request, since the pairs would be out of step. */
export function parseBulk(body: string, defaultIndex: string | undefined): BulkItem[] {
  const items: BulkItem[] = [];
  const lines = linesOf(body);
  for (const line of lines) {
    const refuse = (reason: string) => failure('InvalidArguments', `Line ${line.number}: ${reason}`);
    const command = parseJson(line.text);
    const [action, details] = (command instanceof Map && command.size === 1 && [...command][0]) || [];
    if (!ACTIONS.includes(action) || !isObject(details)) {
      throw refuse('expected an action such as {"create":{"_index":"logs"}}, with its document on the next line');
    }
    const [index, id] = [details.get('_index') ?? defaultIndex, details.get('_id')];
    if (typeof index !== 'string') throw refuse('the action needs an "_index", unless the path names one');
    const document = action === 'delete' ? line : lines.next().value;
    if (!document) throw refuse(`the ${action} action has no document after it`);
    checkRecordCount(items.length + 1);
    items.push({ action, index, id: id == null ? undefined : plainText(id), line: document });
  }
  return items;
}

/** One record for each item. */
export function bulkSource(items: readonly BulkItem[]): LogSource {
  function* records() {
    for (const { action, line } of items) {
      if (action === 'create' || action === 'index') yield asRecord(parseJson(line.text));
      else yield { problem: `the ${action} action is not supported; documents can only be added` };
    }
  }
  return { records: records(), locate: (index) => `Line ${items[index]!.line.number}` };
}
