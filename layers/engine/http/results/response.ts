import { context } from '../../errors/error.ts';
import type { Log } from '../../platform/ports.ts';
import type { Output } from '../../sql/session.ts';
import type { RequestContext } from '../context.ts';
import { reportError } from '../error-response.ts';
import type { Cancellation } from '../request/cancellation.ts';
import type { Parameters } from '../request/parameters.ts';
import type { Format } from './format.ts';
import { streamResponse } from './stream.ts';

interface Sending {
  readonly format: Format;
  readonly parameters: Parameters;
  readonly cancellation: Cancellation;
  readonly log: Log;
}

/** Streams the outputs in the format that was asked for. */
export function outputsResponse(
  c: RequestContext,
  outputs: AsyncIterable<Output>,
  { format, parameters, cancellation, log }: Sending,
): Promise<Response> {
  return streamResponse({
    chunks: format.encode(outputs, { parameters, elapsed: c.get('elapsed') }),
    contentType: format.contentType,
    cancellation,
    spoiler: (error) => format.spoiler(reportError(c, context(error, 'Failed to send a result'), log)),
  });
}
