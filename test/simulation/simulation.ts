import { join } from 'node:path';
import { formatStack } from '../../layers/engine/errors/report.ts';
import type { Job } from '../../layers/engine/platform/ports.ts';
import { liveObjects } from '../../layers/engine/storage/manifest/state.ts';
import { checkFormat } from './model/formats.ts';
import { History } from './model/history.ts';
import type { ModelTable } from './model/table.ts';
import type { Settings } from './settings.ts';
import type { ModelFlow } from './workload/flows.ts';
import { Cluster } from './world/cluster.ts';
import { deliverTo } from './world/event-source.ts';
import { JournalTable } from './world/journal.ts';
import { Stream } from './world/kinesis.ts';
import { type Log, MemoryLog } from './world/local-wal.ts';
import { ObjectStore } from './world/objects.ts';
import { observe } from './world/observer.ts';
import type { Process, Surroundings } from './world/process.ts';
import type { Random } from './world/random.ts';
import { type Scheduler, Violation } from './world/scheduler.ts';
import { Tally } from './world/tally.ts';

/** Refusals that the manual allows under faults, and which carry no injected cause. */
const REFUSALS = /could not be made visible|The write stalled|Too many writers|the disk cache holds/;

/** One run: the world, the real engine in it, and the model that watches them. */
export class Simulation implements Surroundings {
  readonly random: Random;
  readonly scheduler: Scheduler;
  readonly settings: Settings;
  readonly local: boolean;
  readonly callFaults: Settings['callFaults'];
  readonly tally = new Tally();
  readonly stalls: Surroundings['stalls'] = [];
  faulty = false;

  readonly log: Log;
  readonly objects: ObjectStore;
  readonly journal: JournalTable;
  readonly cluster: Cluster;
  readonly observer: ReturnType<typeof observe>;

  readonly history: History;
  readonly tables: ModelTable[] = [];
  readonly flows: ModelFlow[] = [];
  /** The records that no flush can take. */
  readonly badRecords: { lane: number; data: Uint8Array; state: 'kept' | 'discarding' | 'discarded' }[] = [];
  /** How far through its operations the run is, from 0 to 1. */
  progress = 0;
  /** The ids of the tables and flow states that exist once the run has settled. */
  survivors: ReadonlySet<number> | undefined;
  /** How many jobs of each kind have run, of those that the engine asked for. */
  readonly #admitted = { compact: 0, flow: 0 };
  #names = 0;

  constructor(random: Random, scheduler: Scheduler, settings: Settings, folder: string) {
    this.random = random;
    this.scheduler = scheduler;
    this.settings = settings;
    this.local = settings.local;
    this.callFaults = settings.callFaults;
    this.log = this.local ? new MemoryLog() : new Stream(this, settings.shards, settings.recordsPerRead);
    this.objects = new ObjectStore(this, this.local ? join(folder, 'objects') : undefined);
    this.journal = new JournalTable(this, settings.maxEntryBytes);
    this.history = new History(settings.cluster.lanes, this.objects, BigInt(settings.firstN));
    const stores = { log: this.log, objects: this.objects, journal: this.journal, folder };
    this.observer = observe(stores);
    this.cluster = new Cluster(this, settings.cluster, stores, {
      onAppend: (process, data) => void this.history.noteAppend(process, data).catch((error) => scheduler.fail(error)),
      onError: (process, error) => this.#judge(process, error),
      admits: (job) => this.#admits(job),
    });
    if (this.log instanceof Stream) deliverTo(this.cluster, this, this.log, settings.delivery);
    this.log.onLanding = (lane, data, place) => this.#guard(() => this.#noteLanding(lane, data, place));
    this.journal.onAppend = (name, entry) => this.#guard(() => checkFormat(name, entry));
    this.objects.onPut = (key, data) => {
      if (key.startsWith('payloads/')) this.history.notePayload(key, data, scheduler.now);
      this.#guard(() => checkFormat(key, data));
    };
    this.objects.onDelete = () => void this.cluster.track(this.checkLiveObjects());
  }

  newName(prefix: string): string {
    return `${prefix}${this.#names++}`;
  }

  async checkLiveObjects(): Promise<void> {
    for (const lane of this.history.lanes.keys()) {
      const { lanes } = this.observer;
      const gone = [...liveObjects(await lanes.get(lane).current())].filter((key) => !this.objects.objects.has(key));
      // Reading a manifest can take a moment, in which an object may be both replaced and collected.
      const stillLive = gone.length > 0 ? liveObjects(await lanes.get(lane).current()) : undefined;
      const lost = gone.find((key) => stillLive!.has(key));
      if (lost) throw new Violation(`Rule 5: the manifest of lane ${lane} names ${lost}, which was deleted`);
    }
    this.tally.count('checks', 'live objects exist');
  }

  #noteLanding(lane: number, data: Uint8Array, place: bigint): void {
    // Locally a step of the clock shortens or lengthens a write id's life, so the model allows for the step.
    const slackMs = this.local ? 2 * this.settings.cluster.maxSkewMs : 0;
    if (this.history.noteLanding(lane, data, place, this.scheduler.now, slackMs) === 'repeat')
      this.tally.count('faults', 'record lands twice');
  }

  /** Spreads the seed's share of compactions and flow runs over the run. */
  #admits(job: Job): boolean {
    if (job.kind === 'flush') return this.local || !this.faulty || this.random.chance(this.settings.flushing / 2);
    if (job.kind !== 'compact' && job.kind !== 'flow') return true;
    const { compactions, flowRuns } = this.settings;
    const isDropped = job.kind === 'compact' && this.#isDropped(job.tableId);
    const share = Math.ceil((job.kind === 'compact' ? compactions : flowRuns) * Math.min(1, this.progress));
    const admitted = isDropped || (job.kind === 'flow' && !this.faulty) || this.#admitted[job.kind] < share;
    if (!admitted) this.tally.count('faults', 'job lost');
    else if (!isDropped) this.#admitted[job.kind]++;
    return admitted;
  }

  #isDropped(tableId: number): boolean {
    return this.survivors !== undefined && !this.survivors.has(tableId);
  }

  /** A process may fail because of a fault, and for no other reason. */
  #judge(process: Process, error): void {
    const { scheduler, tally } = this;
    const text = (error.layers ?? [error]).map(({ message }) => message).join(': ');
    // On AWS garbage is kept for longer than a Lambda can run, but not for as long as a stall.
    const isOutlived = /object \S+ is missing/.test(text) && process.hasStalled && !this.local;
    if (error instanceof Violation) scheduler.fail(error);
    else if (/Set aside a record/.test(text)) tally.count('events', 'records set aside');
    // No sweep runs during a lull, so after a long one a flush cannot know that the stream dropped nothing.
    else if (/longer than the stream keeps/.test(text)) tally.count('events', 'gaps reported');
    else if (isOutlived) tally.count('events', 'reads that outlived their objects');
    else if (!error.injected && !error.cause?.injected && !REFUSALS.test(text))
      scheduler.fail(new Violation(`${process.name} failed, and no fault explains it:\n${formatStack(error)}`));
  }

  #guard(check: () => void): void {
    try {
      check();
    } catch (error) {
      this.scheduler.fail(error);
    }
  }
}
