/**
 * Runs a task for many callers, one run at a time. A run that is under way may have begun before what
 * a caller wants it to see, so callers share the next run, never the current one.
 */
export class SharedRuns<T> {
  readonly #task: () => Promise<T>;
  #running: Promise<unknown> = Promise.resolve();
  #queued: Promise<T> | undefined;

  constructor(task: () => Promise<T>) {
    this.#task = task;
  }

  next(): Promise<T> {
    if (!this.#queued) {
      this.#queued = this.#running.then(() => {
        this.#queued = undefined;
        return this.#task();
      });
      this.#running = this.#queued.catch(() => undefined);
    }
    return this.#queued;
  }
}
