export interface Process {
  readonly id: string;
  readonly user: string;
  readonly database: string;
  readonly query: string;
  /** Epoch milliseconds. */
  readonly startedAt: number;
  stop(): void;
}

/** The requests that this process is running, by id. */
export type Processes = Map<string, Process>;
