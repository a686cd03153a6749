import { failure } from '../errors/error.ts';
import { groupBy } from '../values/group-by.ts';
import { parseTimestamp, timestampText } from '../values/time-text.ts';
import { UTC } from '../values/time-zone.ts';
import type { Allocator } from './catalog.ts';
import type { StoredPipeline } from './objects.ts';
import type { CatalogState } from './state.ts';

const BUILT_IN_PREFIX = 'greptime_';
const MAX_NAME_LENGTH = 255;

/** Each log request looks a pipeline up, which must not cost a pass over every table. */
const versionsByState = new WeakMap<CatalogState, ReadonlyMap<string, readonly StoredPipeline[]>>();

/** Newest first. */
function versionsOf(state: CatalogState, name: string): readonly StoredPipeline[] {
  let versions = versionsByState.get(state);
  if (!versions) {
    const newestFirst = state.all('pipeline').sort((a, b) => b.id - a.id);
    versions = groupBy(newestFirst, (pipeline) => pipeline.name);
    versionsByState.set(state, versions);
  }
  return versions.get(name) ?? [];
}

/** The newest version, unless `version` spells the time of another. */
export function requirePipeline(state: CatalogState, name: string, version?: string): StoredPipeline {
  const versions = versionsOf(state, name);
  const [newest] = versions;
  if (!newest) {
    const advice = name.startsWith(BUILT_IN_PREFIX) ? 'such names are for built-in pipelines' : 'upload it first';
    throw failure('InvalidArguments', `There is no uploaded pipeline "${name}"; ${advice}`);
  }
  if (!version) return newest;
  const time = String(parseTimestamp(version, UTC));
  const found = versions.find((pipeline) => pipeline.version === time);
  if (found) return found;
  throw failure(
    'InvalidArguments',
    `The pipeline "${name}" has no version "${version}"; its newest is "${versionText(newest)}"`,
  );
}

/** `2024-06-27 12:02:34.257312110Z` */
export function versionText({ version }: StoredPipeline): string {
  const second = timestampText(BigInt(version) / 1_000_000_000n, 'second', UTC, ' ');
  return `${second}.${version.padStart(9, '0').slice(-9)}Z`;
}

/** Later than every version of its name, whatever the clocks of their uploaders said. */
export function newPipelineVersion(
  state: CatalogState,
  allocator: Allocator,
  upload: Pick<StoredPipeline, 'name' | 'yaml' | 'uploadedTo'>,
): StoredPipeline {
  const { name } = upload;
  if (name.startsWith(BUILT_IN_PREFIX)) {
    throw failure(
      'InvalidArguments',
      `Names that begin with "${BUILT_IN_PREFIX}" are for built-in pipelines; choose another`,
    );
  }
  if (name.length > MAX_NAME_LENGTH) {
    throw failure('InvalidArguments', `A pipeline's name has at most ${MAX_NAME_LENGTH} characters; shorten it`);
  }
  const now = BigInt(Math.floor(allocator.now)) * 1_000_000n;
  const next = BigInt(versionsOf(state, name)[0]?.version ?? 0) + 1n;
  return { kind: 'pipeline', id: allocator.newId(), version: String(now > next ? now : next), ...upload };
}
