import { context } from '../errors/error.ts';
import type { Platform } from './ports.ts';

/**
 * Loads a value now, and again when it is asked for after `maxAgeMs`. Callers wait for that, as Lambda
 * freezes what runs in the background. A later load that fails is logged, and the last good value stays.
 */
export async function refreshed<T>(
  load: () => Promise<T>,
  maxAgeMs: number,
  { clock, log }: Pick<Platform, 'clock' | 'log'>,
): Promise<() => Promise<T>> {
  let value = load();
  await value;
  let loadedAt = clock.now();
  let isLoading = false;
  async function reload(last: Promise<T>): Promise<T> {
    isLoading = true;
    try {
      return await load();
    } catch (error) {
      log.error(context(error, 'Failed to refresh a setting, so it stays as it was'));
      return last;
    } finally {
      isLoading = false;
      loadedAt = clock.now();
    }
  }
  return () => {
    if (!isLoading && Math.abs(clock.now() - loadedAt) >= maxAgeMs) value = reload(value);
    return value;
  };
}
