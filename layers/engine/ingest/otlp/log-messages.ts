import { type Decoded, message, repeated } from '../wire/message.ts';
import { enumeration, fixed32, fixed64, string } from '../wire/scalars.ts';
import { anyValue, attributes, hexId, resource, scope } from './attributes.ts';

const SEVERITIES = ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'].flatMap((level) =>
  ['', 2, 3, 4].map((n) => level + n),
);

const logRecord = message({
  timeUnixNano: [1, fixed64],
  observedTimeUnixNano: [11, fixed64],
  severityNumber: [2, enumeration(['UNSPECIFIED', ...SEVERITIES].map((name) => `SEVERITY_NUMBER_${name}`))],
  severityText: [3, string],
  body: [5, anyValue],
  attributes: [6, attributes],
  flags: [8, fixed32],
  traceId: [9, hexId],
  spanId: [10, hexId],
  eventName: [12, string],
});
export type LogRecord = Decoded<typeof logRecord>;

const scopeLogs = message({ scope: [1, scope], logRecords: [2, repeated(logRecord)], schemaUrl: [3, string] });
const resourceLogs = message({ resource: [1, resource], scopeLogs: [2, repeated(scopeLogs)], schemaUrl: [3, string] });

/** `ExportLogsServiceRequest`. */
export const logsRequest = message({ resourceLogs: [1, repeated(resourceLogs)] });
export type LogsRequest = Decoded<typeof logsRequest>;
