import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { failure } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';

const FORMAT = 1;

export interface SnapshotRef {
  /** The snapshot is the state after the entry with this version and id. */
  readonly version: number;
  readonly id: string;
  readonly key: string;
}

export interface Envelope<Entry> {
  readonly id: string;
  readonly parent: string;
  /** The newest snapshot, so that the last entry alone tells a cold reader where to start. */
  readonly snapshot?: SnapshotRef | undefined;
  readonly entry?: Entry | undefined;
}

interface StoredEnvelope<Entry> extends Envelope<Entry> {
  /** The object that holds an entry too large for the journal. */
  readonly entryKey?: string;
}

/** The stored form of one journal: its entries, and its snapshots and large entries in the object store. */
export class JournalStore<Entry, Saved> {
  readonly #platform: Platform;
  readonly #name: string;

  constructor(platform: Platform, name: string) {
    this.#platform = platform;
    this.#name = name;
  }

  async tryAppend(version: number, envelope: Envelope<Entry>): Promise<void> {
    const { journal } = this.#platform;
    let data = encode(envelope);
    if (data.length > journal.maxEntryBytes) {
      const entryKey = await this.#putObject(version, 'entry', envelope.entry);
      data = encode({ ...envelope, entry: undefined, entryKey });
    }
    await journal.tryAppend(this.#name, version, data);
  }

  /** Undefined if a trim has taken a large entry's object. */
  async read(after: number): Promise<Envelope<Entry>[] | undefined> {
    const envelopes: Envelope<Entry>[] = [];
    for (const { data } of await this.#platform.journal.read(this.#name, after)) {
      const envelope = this.#decode<StoredEnvelope<Entry>>(data);
      const entry = envelope.entryKey ? await this.#getObject<Entry>(envelope.entryKey) : envelope.entry;
      if (envelope.entryKey && entry === undefined) return undefined;
      envelopes.push({ ...envelope, entry });
    }
    return envelopes;
  }

  async latestSnapshot(): Promise<SnapshotRef | undefined> {
    const last = await this.#platform.journal.last(this.#name);
    return last && this.#decode<Envelope<Entry>>(last.data).snapshot;
  }

  async putSnapshot(version: number, id: string, saved: Saved): Promise<SnapshotRef> {
    return { version, id, key: await this.#putObject(version, 'snapshot', saved) };
  }

  getSnapshot({ key }: SnapshotRef): Promise<Saved | undefined> {
    return this.#getObject(key);
  }

  /** Discards entries and objects below version `before`. That also collects the objects of failed commits. */
  async trim(before: number): Promise<void> {
    const { journal, objects } = this.#platform;
    await journal.trim(this.#name, before);
    const prefix = `journal/${this.#name}/`;
    const stale: string[] = [];
    for await (const { key } of objects.list(prefix)) {
      if (Number.parseInt(key.slice(prefix.length), 10) < before) stale.push(key);
    }
    await objects.delete(stale);
  }

  async #putObject(version: number, suffix: string, value: unknown): Promise<string> {
    const key = `journal/${this.#name}/${version}-${this.#platform.ids.next()}.${suffix}`;
    await this.#platform.objects.put(key, await promisify(gzip)(encode({ value }), { level: 1 }));
    return key;
  }

  async #getObject<T>(key: string): Promise<T | undefined> {
    const data = await this.#platform.objects.get(key);
    if (!data) return undefined;
    const text = await promisify(gunzip)(data).catch((cause: unknown) => {
      throw failure('StorageUnavailable', `The object ${key} is damaged`, cause);
    });
    return this.#decode<{ value: T }>(text).value;
  }

  #decode<T>(data: Uint8Array): T {
    let parsed: T & { format: number };
    try {
      parsed = JSON.parse(Buffer.from(data.buffer, data.byteOffset, data.length).toString());
    } catch (cause) {
      throw failure('StorageUnavailable', `The journal "${this.#name}" holds a damaged entry`, cause);
    }
    if (parsed.format !== FORMAT) {
      throw failure(
        'StorageUnavailable',
        `The journal "${this.#name}" has format ${parsed.format}, and this release reads format ${FORMAT}; upgrade Millrace`,
      );
    }
    return parsed;
  }
}

function encode(value: object): Uint8Array {
  return Buffer.from(JSON.stringify({ format: FORMAT, ...value }));
}
