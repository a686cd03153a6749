import {
  type AttributeValue,
  BatchWriteItemCommand,
  type DynamoDBClient,
  PutItemCommand,
  QueryCommand,
  type QueryInput,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import type { Journal, JournalEntry } from '../ports.ts';
import { isNamed, partialFailure, type Retry } from './retry.ts';

type Item = Record<string, AttributeValue>;

const BATCH_ITEMS = 25;

/** One item an entry: `journal` is the partition key, `version` the sort key, and `entry` the data. */
export class DynamoDbJournal implements Journal {
  /** An item may hold 400 KB, but each KB is a write unit, of the 1,000 a second that one journal gets. */
  readonly maxEntryBytes = 64 * 1024;
  readonly #client: DynamoDBClient;
  readonly #table: string;
  readonly #retry: Retry;

  constructor(client: DynamoDBClient, table: string, retry: Retry) {
    this.#client = client;
    this.#table = table;
    this.#retry = retry;
  }

  tryAppend(name: string, version: number, entry: Uint8Array): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.#table,
      Item: { journal: { S: name }, version: { N: String(version) }, entry: { B: entry } },
      ConditionExpression: 'attribute_not_exists(#version)',
      ExpressionAttributeNames: { '#version': 'version' },
    });
    return this.#retry(`write to the journal "${name}"`, async () => {
      try {
        await this.#client.send(command);
        return true;
      } catch (error) {
        if (isNamed(error, 'ConditionalCheckFailedException')) return false;
        throw error;
      }
    });
  }

  async read(name: string, after: number): Promise<JournalEntry[]> {
    const entries: JournalEntry[] = [];
    for await (const item of this.#query(name, '>', after)) entries.push(entryOf(item));
    return entries;
  }

  async last(name: string): Promise<JournalEntry | undefined> {
    for await (const item of this.#query(name, '>', 0, { ScanIndexForward: false, Limit: 1 })) return entryOf(item);
    return undefined;
  }

  async trim(name: string, before: number): Promise<void> {
    const deletes: WriteRequest[] = [];
    for await (const key of this.#query(name, '<', before, { ProjectionExpression: '#journal, #version' })) {
      deletes.push({ DeleteRequest: { Key: key } });
    }
    while (deletes.length > 0) {
      let batch = deletes.splice(0, BATCH_ITEMS);
      await this.#retry(`trim the journal "${name}"`, async () => {
        const reply = await this.#client.send(new BatchWriteItemCommand({ RequestItems: { [this.#table]: batch } }));
        batch = reply.UnprocessedItems?.[this.#table] ?? [];
        if (batch.length > 0) throw partialFailure('ThrottlingException', `${batch.length} deletes were not processed`);
      });
    }
  }

  async *#query(name: string, operator: '<' | '>', version: number, options: Partial<QueryInput> = {}) {
    let start: Item | undefined;
    do {
      const command = new QueryCommand({
        TableName: this.#table,
        ConsistentRead: true,
        KeyConditionExpression: `#journal = :name AND #version ${operator} :version`,
        ExpressionAttributeNames: { '#journal': 'journal', '#version': 'version' },
        ExpressionAttributeValues: { ':name': { S: name }, ':version': { N: String(version) } },
        ExclusiveStartKey: start,
        ...options,
      });
      const page = await this.#retry(`read the journal "${name}"`, () => this.#client.send(command));
      yield* page.Items ?? [];
      start = page.LastEvaluatedKey;
    } while (start);
  }
}

function entryOf(item: Item): JournalEntry {
  return { version: Number(item.version!.N), data: item.entry!.B! };
}
