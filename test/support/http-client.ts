export interface RequestOptions {
  readonly query?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

export interface HttpClient {
  readonly url: string;
  /** Posts line protocol to version 1 of the write API. */
  write(body: string | Uint8Array, options?: RequestOptions): Promise<Response>;
  sql(text: string, options?: RequestOptions): Promise<Response>;
  /** The rows of the last statement, as parsed JSON. Throws on an error reply. */
  rows(text: string, options?: RequestOptions): Promise<unknown[][]>;
}

export function httpClient(url: string): HttpClient {
  const post = (path: string, body: RequestInit['body'], { query, headers, signal }: RequestOptions = {}) =>
    fetch(`${url}${path}?${new URLSearchParams(query)}`, { method: 'POST', body, headers, signal });
  const sql: HttpClient['sql'] = (text, options) => post('/v1/sql', new URLSearchParams({ sql: text }), options);
  return {
    url,
    sql,
    write: (body, options) => post('/v1/influxdb/write', body, options),
    async rows(text, options) {
      const response = await sql(text, options);
      if (!response.ok) throw new Error(await errorOf(response));
      const { output } = (await response.json()) as { output: { records?: { rows: unknown[][] } }[] };
      return output.at(-1)?.records?.rows ?? [];
    },
  };
}

export async function errorOf(response: Response): Promise<string> {
  return ((await response.json()) as { error: string }).error;
}
