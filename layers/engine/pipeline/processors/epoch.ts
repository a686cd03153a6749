import { resolution } from '../options.ts';
import { epochTime } from '../times.ts';
import { fieldProcessor, unexpected } from './processor.ts';

export const epoch = fieldProcessor(
  { resolution: resolution.default('millisecond') },
  ({ resolution: unit }, field) =>
    (value, record) => {
      const time = epochTime(value, unit);
      if (!time) throw unexpected(field, value, `a count of ${unit}s that a timestamp can hold`);
      record.set(field.target, time);
    },
);
