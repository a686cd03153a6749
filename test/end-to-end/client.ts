export type Fetch = (target: string, init?: RequestInit) => Promise<Response>;

type HeaderValues = Record<string, string>;

export const visible = { 'x-greptime-hints': 'wait=visible' };
export const latest = { 'x-greptime-hints': 'read=latest' };

/** A user of the HTTP API. Times in line protocol are in milliseconds. */
export class Client {
  readonly fetch: Fetch;

  constructor(fetch: Fetch) {
    this.fetch = fetch;
  }

  post(lines: string | Uint8Array, headers: HeaderValues = {}): Promise<Response> {
    return this.fetch('/v1/influxdb/write?precision=ms', { method: 'POST', body: lines, headers });
  }

  async write(lines: string | Uint8Array, headers?: HeaderValues): Promise<void> {
    const response = await this.post(lines, headers);
    if (response.status !== 204) throw new Error(`${response.status}: ${await response.text()}`);
  }

  /** The rows of the last statement. */
  async sql(sql: string, headers: HeaderValues = {}): Promise<unknown[][]> {
    const response = await this.fetch('/v1/sql', { method: 'POST', body: new URLSearchParams({ sql }), headers });
    if (!response.ok) throw new Error(`${response.status}: ${await response.text()}`);
    const { output } = (await response.json()) as { output: { records?: { rows: unknown[][] } }[] };
    return output.at(-1)?.records?.rows ?? [];
  }
}
