import { request as plainRequest } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { text } from 'node:stream/consumers';

/** For what `fetch` will not do: send a `Host` of the caller's choice, or trust one certificate. */
export function rawRequest(url: string, options: RequestOptions = {}, body?: string) {
  return new Promise<{ status: number; body: string }>((resolve, reject) => {
    const send = url.startsWith('https:') ? secureRequest : plainRequest;
    send(url, { method: body === undefined ? 'GET' : 'POST', agent: false, ...options }, (response) =>
      text(response).then((received) => resolve({ status: response.statusCode!, body: received }), reject),
    )
      .on('error', reject)
      .end(body);
  });
}
