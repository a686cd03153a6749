import type { TypedValue } from '../sql/binder/literal.ts';
import type { PreparedStatement, Session, SqlRunner } from '../sql/session.ts';
import { readVariable } from '../sql/statements/variables.ts';
import type { PostgresType } from '../sql/system/postgres/types.ts';
import type { NamedType } from '../values/data-type.ts';
import { sizeText } from '../values/size.ts';
import { timeZone } from '../values/time-zone.ts';
import { variableLength } from '../values/value.ts';
import type { Connection } from '../wire/connection.ts';
import type { Holding } from '../wire/holdings.ts';
import { MAX_PREPARED_BYTES, preparedBytes } from '../wire/prepared-bytes.ts';
import { ProtocolError } from './errors.ts';
import type { Execution } from './execution.ts';
import type { Slot } from './parameters.ts';
import type { Formats, Replies } from './replies.ts';
import type { TextStyle } from './text-format.ts';

const MAX_STATEMENTS = 10_000;
/** Each may hold a snapshot and a running query. */
const MAX_PORTALS = 100;

/** A statement that was parsed under a name. */
export interface NamedStatement {
  /** Absent for empty text. */
  readonly prepared: PreparedStatement | undefined;
  readonly textLength: number;
  readonly declared: readonly (PostgresType | undefined)[];
  /** Fixed once they are known, since the client encodes values by them. */
  slots?: readonly Slot[];
  promised?: {
    /** Those that the client was last told of. */
    readonly columns: readonly NamedType[];
    /** They were described for the statement, and not for one of its runs. */
    readonly isFixed: boolean;
    /** The client has been told that they changed. */
    readonly isBroken?: boolean;
  };
}

/** A statement with its parameters, or a cursor. */
export interface Portal {
  readonly statement: NamedStatement;
  readonly execution: Execution | undefined;
  /** For a command that runs or declares another statement. */
  readonly parameters: readonly TypedValue[];
  readonly formats: Formats;
  /** `transaction` ends with the transaction, or with the next Sync if there is none. */
  readonly lifetime: 'transaction' | 'session';
  promised?: readonly NamedType[] | undefined;
}

function bytesOf(name: string, { textLength, prepared, declared }: NamedStatement): number {
  return preparedBytes(name.length + textLength, prepared, declared.length);
}

/** A named portal can outlive its statement, and so counts it again. */
function bytesOfPortal(name: string, { statement, parameters }: Portal): number {
  const lengthOf = ({ value }: TypedValue) => (Array.isArray(value) ? value.length : variableLength(value));
  return parameters.reduce((sum, parameter) => sum + lengthOf(parameter), name ? bytesOf(name, statement) : 0);
}

/** What the server remembers of one client that has logged in. */
export class Client {
  readonly sql: SqlRunner;
  readonly replies: Replies;
  readonly session: Session;
  readonly #initial: Session;
  readonly #statements = new Map<string, NamedStatement>();
  readonly #portals = new Map<string, Portal>();
  readonly #gone: AbortSignal;
  readonly #holding: Holding;
  #bytes = 0;
  #running: Pick<Execution, 'stop'> | undefined;

  constructor(sql: SqlRunner, replies: Replies, session: Session, { signal: gone, holding }: Connection) {
    this.#holding = holding;
    this.#gone = gone;
    gone.addEventListener('abort', () => this.stop(gone.reason));
    this.sql = sql;
    this.replies = replies;
    this.session = session;
    this.#initial = { ...session };
  }

  get style(): TextStyle {
    const fractionDigits = Number(readVariable(this.session, 'timestamp_digits'));
    return { zone: timeZone(this.session.timezone), fractionDigits };
  }

  /** Puts every variable back to what it was after the login. */
  resetVariables(): void {
    const { database, timezone, variables } = this.#initial;
    Object.assign(this.session, { database, timezone, variables });
  }

  /** Makes `execution` the one that `stop` reaches while `work` runs, and closes it if that fails. */
  async driving<T>(execution: Execution, work: () => Promise<T>): Promise<T> {
    this.#running = execution;
    try {
      this.#gone.throwIfAborted();
      return await work();
    } catch (error) {
      await this.closePortals((portal) => portal.execution === execution);
      await execution.close();
      throw error;
    } finally {
      this.#running = undefined;
    }
  }

  /** Gives `work` a signal that `stop` aborts. */
  async stoppable<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const stopper = new AbortController();
    this.#running = { stop: (reason) => stopper.abort(reason) };
    try {
      this.#gone.throwIfAborted();
      const result = await work(stopper.signal);
      stopper.signal.throwIfAborted();
      return result;
    } finally {
      this.#running = undefined;
    }
  }

  stop(reason: unknown): void {
    this.#running?.stop(reason);
  }

  statement(name: string): NamedStatement {
    const statement = this.#statements.get(name);
    if (statement) return statement;
    throw new ProtocolError('26000', `There is no prepared statement "${name}"`, 'FetchPreparedStatement');
  }

  /** The unnamed statement replaces the last one. */
  addStatement(name: string, statement: NamedStatement): void {
    if (name === '') this.closeStatement(name);
    if (this.#statements.has(name)) throw new ProtocolError('42P05', `The statement "${name}" is already prepared`);
    const bytes = this.#bytes + bytesOf(name, statement);
    if (this.#statements.size >= MAX_STATEMENTS || bytes > MAX_PREPARED_BYTES) {
      throw new ProtocolError(
        '54000',
        `The connection holds too many prepared statements: the limit is ${MAX_STATEMENTS}, or ${sizeText(MAX_PREPARED_BYTES)}; DEALLOCATE some`,
      );
    }
    this.#holding.add(bytes - this.#bytes);
    this.#bytes = bytes;
    this.#statements.set(name, statement);
  }

  closeStatement(name: string): void {
    const statement = this.#statements.get(name);
    const bytes = statement ? bytesOf(name, statement) : 0;
    this.#bytes -= bytes;
    this.#holding.remove(bytes);
    this.#statements.delete(name);
  }

  closeStatements(): void {
    for (const name of this.#statements.keys()) if (name !== '') this.closeStatement(name);
  }

  portal(name: string): Portal {
    const portal = this.#portals.get(name);
    if (!portal) throw new ProtocolError('34000', `There is no cursor or portal "${name}"`);
    return portal;
  }

  /** The unnamed portal replaces the last one. */
  async addPortal(name: string, portal: Portal): Promise<void> {
    if (name === '') await this.closePortal(name);
    if (this.#portals.has(name)) throw new ProtocolError('42P03', `The cursor or portal "${name}" is already open`);
    if (this.#portals.size >= MAX_PORTALS) {
      throw new ProtocolError('54000', `A connection has at most ${MAX_PORTALS} open cursors; CLOSE some`);
    }
    this.#holding.add(bytesOfPortal(name, portal));
    this.#portals.set(name, portal);
  }

  async closePortal(name: string): Promise<void> {
    const portal = this.#portals.get(name);
    if (portal) this.#holding.remove(bytesOfPortal(name, portal));
    this.#portals.delete(name);
    await portal?.execution?.close();
  }

  async closePortals(test: (portal: Portal) => boolean = () => true): Promise<void> {
    for (const [name, portal] of this.#portals) if (test(portal)) await this.closePortal(name);
  }

  endTransaction(): Promise<void> {
    return this.closePortals(({ lifetime }) => lifetime === 'transaction');
  }
}
