import { type Decoded, message, repeated } from '../wire/message.ts';
import { enumeration, fixed64, string } from '../wire/scalars.ts';
import { attributes, hexId, resource, scope } from './attributes.ts';

export const SPAN_KINDS = ['UNSPECIFIED', 'INTERNAL', 'SERVER', 'CLIENT', 'PRODUCER', 'CONSUMER'].map(
  (kind) => `SPAN_KIND_${kind}`,
);
export const STATUS_CODES = ['UNSET', 'OK', 'ERROR'].map((code) => `STATUS_CODE_${code}`);

const event = message({ timeUnixNano: [1, fixed64], name: [2, string], attributes: [3, attributes] });
const link = message({ traceId: [1, hexId], spanId: [2, hexId], traceState: [3, string], attributes: [4, attributes] });

const span = message({
  traceId: [1, hexId],
  spanId: [2, hexId],
  traceState: [3, string],
  parentSpanId: [4, hexId],
  name: [5, string],
  kind: [6, enumeration(SPAN_KINDS)],
  startTimeUnixNano: [7, fixed64],
  endTimeUnixNano: [8, fixed64],
  attributes: [9, attributes],
  events: [11, repeated(event)],
  links: [13, repeated(link)],
  status: [15, message({ message: [2, string], code: [3, enumeration(STATUS_CODES)] })],
});

const scopeSpans = message({ scope: [1, scope], spans: [2, repeated(span)] });
const resourceSpans = message({ resource: [1, resource], scopeSpans: [2, repeated(scopeSpans)] });

/** `ExportTraceServiceRequest`, less the fields that the trace table has no column for. */
export const tracesRequest = message({ resourceSpans: [1, repeated(resourceSpans)] });

export type TracesRequest = Decoded<typeof tracesRequest>;
export type Span = Decoded<typeof span>;
