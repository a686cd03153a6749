import type { RecordPart } from '../../../layers/engine/storage/write/record.ts';
import { valuesOf } from '../../../layers/engine/values/vector.ts';
import { decodeRecord } from '../../support/record.ts';
import type { ObjectStore } from '../world/objects.ts';
import type { Process } from '../world/process.ts';
import { HOUR, MINUTE, Violation } from '../world/scheduler.ts';
import { type Change, type ModelTable, type Row, Rows } from './table.ts';

/** How long the manual says that write ids are remembered, and that a large write may take. */
const KEY_MEMORY_MS = HOUR;
const RETRY_MEMORY_MS = 5 * MINUTE;
const PAYLOAD_DEADLINE_MS = 10 * MINUTE;

/** One request of a client, through all its tries. */
export interface Request {
  readonly rows: readonly Row[];
  readonly keyed: boolean;
  acknowledged: boolean;
  /** Where it first reached each lane. */
  readonly landings: Map<number, Entry>;
}

export interface Entry {
  readonly request: Request;
  readonly changes: readonly Change[];
  /** How many entries the lane has with this one. */
  readonly count: number;
  readonly place: bigint;
  readonly at: number;
  /** A repeat that came after its id may be forgotten, or a pointer that came too late to be acknowledged. */
  readonly doubt?: 'repeat' | 'pointer' | undefined;
}

/** For each lane, a number of its entries. */
export type Counts = readonly number[];

/** The ids of `host`, `ts` and `n` among the columns of a table's files. */
export type ColumnIds = { readonly host: number; readonly ts: number; readonly n: number };

/**
 * The order in which requests reached each lane, which is the order in which they must apply. It looks into a
 * record only to see whose it is: what the rows hold, and which records are repeats, it knows from the clients.
 */
export class History {
  readonly lanes: Entry[][];
  /** What was acknowledged, and so must be seen by a read of the latest. */
  readonly acknowledged: number[];
  /** What was promised visible or was seen, and so must be seen by any read. */
  readonly visible: number[];
  readonly columnIds = new Map<number, ColumnIds>();
  /** The delete or truncation that each process has under way for each table. */
  readonly removals = new Map<string, Request>();
  /** The lane of each host of each table. */
  readonly #homes = new Map<string, number>();
  readonly #objects: ObjectStore;
  readonly #firstN: bigint;
  readonly #written: { row: Row; request: Request; landed: boolean }[] = [];
  readonly #sent = new WeakMap<Uint8Array, { request: Request; changes: Change[]; payload?: string }>();
  readonly #payloads = new Map<string, { data: Uint8Array; at: number }>();

  constructor(lanes: number, objects: ObjectStore, firstN: bigint) {
    this.#firstN = firstN;
    this.lanes = Array.from({ length: lanes }, () => []);
    this.acknowledged = this.lanes.map(() => 0);
    this.visible = this.lanes.map(() => 0);
    this.#objects = objects;
  }

  newRequest(rowsFor: (nextN: () => bigint) => Row[], keyed = false): Request {
    let next = this.#written.length;
    const rows = rowsFor(() => this.#firstN + BigInt(next++));
    const request = { rows, keyed, acknowledged: false, landings: new Map() };
    for (const row of rows) this.#written.push({ row, request, landed: false });
    return request;
  }

  notePayload(key: string, data: Uint8Array, at: number): void {
    if (!this.#payloads.has(key)) this.#payloads.set(key, { data, at });
  }

  async noteAppend(process: Process, data: Uint8Array): Promise<void> {
    const outer = await decodeRecord(data);
    const payload = 'payload' in outer ? outer.payload : undefined;
    const record = payload === undefined ? outer : await decodeRecord(this.#payloads.get(payload)!.data);
    const parts = (record as { parts: RecordPart[] }).parts.filter(({ tableId }) => this.columnIds.has(tableId));
    const changes = parts.map((part) => this.#changeOf(part));
    const [first] = changes;
    if (!first) return;
    const request =
      first.kind === 'put'
        ? this.#writtenAs(first.rows[0]!.n).request
        : this.removals.get(`${process.name} ${first.tableId}`);
    if (!request) throw new Violation(`${process.name} wrote a ${first.kind} that no client asked for`);
    this.#sent.set(data, { request, changes, payload });
  }

  /** Returns what became of the record. */
  noteLanding(lane: number, data: Uint8Array, place: bigint, at: number, slackMs: number): 'new' | 'repeat' | 'other' {
    const { request, changes, payload } = this.#sent.get(data) ?? {};
    if (!request || !changes) return 'other';
    const first = request.landings.get(lane);
    const memory = request.keyed ? KEY_MEMORY_MS : RETRY_MEMORY_MS;
    if (first && !first.doubt && at - first.at <= memory - slackMs) return 'repeat';
    if (payload !== undefined && !this.#objects.objects.has(payload)) return 'other';
    const isLate = payload !== undefined && at - this.#payloads.get(payload)!.at > PAYLOAD_DEADLINE_MS + HOUR;
    const doubt = isLate || first?.doubt ? 'pointer' : first && 'repeat';
    const entry: Entry = { request, changes, place, at, doubt, count: this.lanes[lane]!.length + 1 };
    this.lanes[lane]!.push(entry);
    if (!first) request.landings.set(lane, entry);
    for (const change of changes) {
      for (const row of change.kind === 'put' ? change.rows : []) {
        this.#writtenAs(row.n).landed = true;
        const home = `${change.tableId} ${row.host}`;
        if ((this.#homes.get(home) ?? lane) !== lane) throw new Violation(`Rule 1: ${home} was written to two lanes`);
        this.#homes.set(home, lane);
      }
    }
    return first ? 'repeat' : 'new';
  }

  /** `whole` is false if a table was dropped or renamed meanwhile, and some rows may have gone to another. */
  acknowledge(request: Request, visible: boolean, whole = true): void {
    request.acknowledged = true;
    const lost = request.rows.find(({ n }) => !this.#writtenAs(n).landed);
    if (lost && whole) throw new Violation(`Rule 1: the row ${lost.n} was acknowledged, and is in no lane`);
    for (const [lane, { count }] of request.landings) {
      this.acknowledged[lane] = Math.max(this.acknowledged[lane]!, count);
      if (visible) this.noteSeen(lane, count);
    }
  }

  noteSeen(lane: number, count: number): void {
    this.visible[lane] = Math.max(this.visible[lane]!, count);
  }

  /** The least that a read which begins now must see. */
  floor(latest: boolean): Counts {
    return this.visible.map((count, lane) => (latest ? Math.max(count, this.acknowledged[lane]!) : count));
  }

  get everything(): Counts {
    return this.lanes.map((entries) => entries.length);
  }

  laneOf(table: ModelTable, host: string): number | undefined {
    return this.#homes.get(`${table.id} ${host}`);
  }

  /**
   * Each state in which the tables' rows on a lane may rightly be found, with the least count of entries that
   * gives it, from `least` entries to `most`. Unless `unanswered`, it leaves out the entries that were neither
   * acknowledged nor seen.
   */
  *states(
    lane: number,
    tables: readonly ModelTable[],
    least: number,
    most = Number.POSITIVE_INFINITY,
    unanswered = true,
  ) {
    const entries = this.lanes[lane]!.slice(0, most);
    // A write that was acknowledged without a key counts once, however late its repeat.
    const mayCount = ({ doubt, request }: Entry) => doubt === 'pointer' || request.keyed || !request.acknowledged;
    const doubtful = entries.filter((entry) => entry.doubt && mayCount(entry));
    for (let counted = 0; counted < 2 ** doubtful.length; counted++) {
      const rows = tables.map((table) => new Rows(table));
      const state = (count: number) => ({ count, rows: rows.map(({ all }) => all) });
      if (least === 0) yield state(0);
      for (const entry of entries) {
        const isKnown = unanswered || entry.request.acknowledged || entry.count <= this.visible[lane]!;
        const counts = isKnown && (!entry.doubt || (mayCount(entry) && (counted >> doubtful.indexOf(entry)) & 1));
        let changed = false;
        for (const change of counts ? entry.changes : [])
          for (const one of rows) changed = one.apply(change) || changed;
        if (entry.count === least || (changed && entry.count > least)) yield state(entry.count);
      }
    }
  }

  #changeOf(part: RecordPart): Change {
    const { tableId } = part;
    if (part.mode === 'truncate') return { kind: 'truncate', tableId };
    const column = (name: keyof ColumnIds) => valuesOf(part.batch.columns.get(this.columnIds.get(tableId)![name])!);
    if (part.mode !== 'delete')
      return { kind: 'put', tableId, rows: column('n').map((n) => this.#writtenAs(n as bigint).row) };
    const times = column('ts') as bigint[];
    const keys = column('host').map((host, row) => ({ host: host as string, ts: times[row]! }));
    return { kind: 'delete', tableId, keys };
  }

  #writtenAs(n: bigint) {
    const written = this.#written[Number(n - this.#firstN)];
    if (!written) throw new Violation(`Rule 8: no row was written with n = ${n}`);
    return written;
  }
}
