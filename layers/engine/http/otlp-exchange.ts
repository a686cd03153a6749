import { failure } from '../errors/error.ts';
import type { UserError } from '../errors/report.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import type { Exported } from '../ingest/otlp/exported.ts';
import { countRejections, type Rejected } from '../ingest/rejections.ts';
import { toUtf8 } from '../ingest/text-encoding.ts';
import { type MessageCodec, parseJsonMessage } from '../ingest/wire/message.ts';
import { ProtobufReader } from '../ingest/wire/protobuf-reader.ts';
import { ProtobufWriter } from '../ingest/wire/protobuf-writer.ts';
import type { RequestContext } from './context.ts';
import { errorResponse } from './error-response.ts';
import { checkEncoding } from './request/body.ts';
import { withCancellation } from './request/cancellation.ts';
import { charsetOf, mediaTypeOf } from './request/content-type.ts';
import { type Hints, hintsOf } from './request/hints.ts';
import { idempotencyKeyOf } from './request/idempotency.ts';
import { databaseOf, queryParameters } from './request/parameters.ts';

const PROTOBUF = 'application/x-protobuf';
const JSON_TYPE = 'application/json';
/** Either encoding. It gets compressed JSON through a gateway that would take JSON for text. */
const BYTES = 'application/octet-stream';

export interface Destination extends Hints {
  readonly database: string;
  readonly idempotencyKey: string | undefined;
}

/** Metrics, logs or traces. */
export interface Signal<Request> {
  readonly request: MessageCodec<Request>;
  /** What `partial_success` counts, and its name for that count in JSON. */
  readonly item: Rejected;
  readonly countField: string;
  store(c: RequestContext, request: Request, destination: Destination): Promise<Exported>;
}

/** One OTLP/HTTP export: the reply is in the request's encoding, whether it succeeds or fails. */
export async function exchange<Request>(
  c: RequestContext,
  services: WriteServices,
  signal: Signal<Request>,
): Promise<Response> {
  try {
    if (![PROTOBUF, JSON_TYPE, BYTES].includes(mediaTypeOf(c))) {
      const sent = c.req.header('content-type') ?? '';
      throw failure(
        'UnsupportedMediaType',
        `OTLP over HTTP takes the Content-Type ${PROTOBUF} or ${JSON_TYPE}, not "${sent}"`,
      );
    }
    checkEncoding(c);
    const { json, rejected, message } = await withCancellation(c, (abort) =>
      c.get('bodies').withBody(c, abort, (body) => receive(c, services, signal, body)),
    );
    if (json)
      return c.json(
        message ? { partialSuccess: { [signal.countField]: String(rejected), errorMessage: message } } : {},
      );
    const reply = new ProtobufWriter();
    if (message) reply.message(1, () => reply.integer(1, rejected).text(2, message));
    return new Response(reply.finish(), { headers: { 'content-type': PROTOBUF } });
  } catch (error) {
    return failureReply(c, services, error);
  }
}

async function receive<Request>(c: RequestContext, services: WriteServices, signal: Signal<Request>, body: Buffer) {
  const database = databaseOf(c, queryParameters(c).get('db'));
  const settings = [...c.req.raw.headers].filter(([name]) => /^x-greptime-(?!auth|hint|timeout)/.test(name)).flat();
  const destination = { ...hintsOf(c), database, idempotencyKey: idempotencyKeyOf(c, [database, ...settings], body) };
  const json = mediaTypeOf(c) === JSON_TYPE || (mediaTypeOf(c) === BYTES && body.toString('latin1', 0, 1) === '{');
  const reader = new ProtobufReader(body);
  const request = json
    ? parseJsonMessage(signal.request, toUtf8(body, charsetOf(c)).toString() || '{}')
    : signal.request.readFields(reader);
  const { sent, rejections, warning } = await signal.store(c, request, destination);
  await countRejections(services, { database, protocol: 'OTLP' }, rejections);
  const rejected = rejections.count(signal.item);
  if (rejected > 0 && rejected === sent) throw failure('InvalidArguments', rejections.message());
  const garbled =
    reader.garbledTexts > 0 &&
    `Texts that are not UTF-8, stored with U+FFFD for their bad bytes: ${reader.garbledTexts}.`;
  return { json, rejected, message: [rejections.message(), warning, garbled].filter(Boolean).join(' ') };
}

/** The gRPC codes of `google.rpc.Status`, by HTTP status. */
const RPC_CODES: Readonly<Record<number, number>> = { 401: 16, 403: 7, 429: 8, 500: 13, 503: 14, 504: 4 };
const INVALID_ARGUMENT = 3;

function rpcStatusOf({ httpStatus, message }: UserError) {
  return { code: RPC_CODES[httpStatus] ?? INVALID_ARGUMENT, message };
}

export async function failureReply(c: RequestContext, services: WriteServices, error: unknown): Promise<Response> {
  c.set('errorBody', rpcStatusOf);
  const response = errorResponse(c, error, services.platform.log);
  if (mediaTypeOf(c) !== PROTOBUF) return response;
  const { code, message } = (await response.json()) as ReturnType<typeof rpcStatusOf>;
  response.headers.set('content-type', PROTOBUF);
  return new Response(new ProtobufWriter().integer(1, code).text(2, message).finish(), {
    status: response.status,
    headers: response.headers,
  });
}
