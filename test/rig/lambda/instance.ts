import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** What the runtime says when it has loaded the handler, and after each invocation. */
export interface Report {
  /** As JSON. */
  readonly result?: string;
  readonly error?: string;
  readonly pid?: number;
  /** How long importing the handler took. Only the first report has it. */
  readonly loadMs?: number;
  /** Since the process began. */
  readonly cpuMs?: number;
  readonly peakBytes?: number;
}

export interface InstanceOptions {
  readonly command: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  onLine(line: string): void;
}

const alive = new Set<Instance>();
// A frozen process cannot notice that its parent has gone.
process.on('exit', () => {
  for (const instance of alive) void instance.kill();
});

/** One process of a function, which runs only while it has an invocation. */
export class Instance {
  /** Settles when the handler has loaded, or has failed to. */
  readonly started: Promise<Report>;
  readonly #child: ChildProcess;
  readonly #leadsGroup: boolean;
  readonly #closed: Promise<void>;
  #settle: (report: Report) => void = () => {};
  /** The runtime's own, which under bubblewrap is not the child's. */
  #pid: number | undefined;
  #cpuMs = 0;

  constructor({ command: [program, ...args], cwd, env, onLine }: InstanceOptions) {
    // Killed alone while it sets up, bubblewrap leaves a child that holds the pipes open. So it leads a group.
    this.#leadsGroup = program === 'bwrap';
    this.#child = spawn(program!, args, {
      cwd,
      env,
      detached: this.#leadsGroup,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    alive.add(this);
    for (const input of [this.#child.stdout!, this.#child.stderr!]) createInterface({ input }).on('line', onLine);
    this.started = this.#nextReport();
    this.#child.on('error', (error) => this.#settle({ error: `Runtime.ExitError: ${error.message}` }));
    this.#child.on('exit', () => alive.delete(this));
    this.#child.on('message', (report: Report) => {
      this.#pid = report.pid;
      this.#signal('SIGSTOP');
      this.#settle({ ...report, cpuMs: report.cpuMs! - this.#cpuMs });
      this.#cpuMs = report.cpuMs!;
    });
    this.#closed = new Promise((resolve) => {
      this.#child.on('close', (code, signal) => {
        this.#settle({ error: `Runtime.ExitError: the process ended with ${code ?? signal}` });
        resolve();
      });
    });
  }

  get isAlive(): boolean {
    return alive.has(this);
  }

  /** Thaws the process for one invocation, and ends it at the timeout. The report's CPU time is this invocation's. */
  async invoke(invocation: object, timeoutMs: number): Promise<Report> {
    if (!this.isAlive) return { error: 'Runtime.ExitError: the process has ended' };
    const report = this.#nextReport();
    const timer = setTimeout(() => {
      this.#settle({ error: `Task timed out after ${(timeoutMs / 1000).toFixed(2)} seconds` });
      void this.kill();
    }, timeoutMs);
    this.#signal('SIGCONT');
    this.#child.send({ ...invocation, deadline: Date.now() + timeoutMs });
    return report.finally(() => clearTimeout(timer));
  }

  kill(): Promise<void> {
    const { pid } = this.#child;
    if (pid !== undefined) this.#signal('SIGKILL', this.#leadsGroup ? -pid : pid);
    alive.delete(this);
    return this.#closed;
  }

  #nextReport(): Promise<Report> {
    return new Promise((resolve) => {
      this.#settle = resolve;
    });
  }

  #signal(signal: NodeJS.Signals, pid = this.#pid): void {
    if (pid === undefined || !this.isAlive) return;
    try {
      process.kill(pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }
}
