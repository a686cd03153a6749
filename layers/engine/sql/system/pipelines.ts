import { types } from '../../values/data-type.ts';
import { required, type SystemSource, systemTable, text } from './system-table.ts';

/** `greptime_private.pipelines`: one row for each version of each log pipeline. */
export const pipelines = systemTable(({ catalog }: SystemSource) => catalog.all('pipeline'), {
  name: text(({ name }) => name),
  schema: text(({ uploadedTo }) => uploadedTo),
  content_type: text('yaml'),
  pipeline: text(({ yaml }) => yaml),
  created_at: required(types.timestamp('nanosecond'), ({ version }) => BigInt(version)),
});
