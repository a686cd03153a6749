import { type CpuRequests, type CpuWorkload, FIELDS, START_SECONDS, STEP_SECONDS } from '../cpu-workload.ts';

/** A query in no database's language. Times are epoch seconds. */
export interface Question {
  readonly aggregate: 'max' | 'mean' | 'last';
  /** How many of the fields, from the first. */
  readonly fields: number;
  /** These together, or else every host by itself. */
  readonly hosts?: readonly string[];
  /** `last` has none, and looks at all of time. */
  readonly buckets?: { readonly from: number; readonly to: number; readonly seconds: number };
}

/** Values by `cellOf`. */
export type Answer = Map<string, number>;

export function cellOf(host: string | undefined, bucket: number | undefined, field: string): string {
  return `${host ?? ''} ${bucket ?? ''} ${field}`;
}

const HOUR = 3600;

type Draw = (workload: CpuWorkload, below: (limit: number) => number) => Question;

function everyHour({ points }: CpuWorkload) {
  return { from: START_SECONDS, to: START_SECONDS + Math.ceil((points * STEP_SECONDS) / HOUR) * HOUR, seconds: HOUR };
}

export const ONE_HOST = 'one host, max per minute, 1 h';

/** Each draws its hosts and its hour anew. */
export const questions: Record<string, Draw> = {
  [ONE_HOST]({ hosts, points }, below) {
    const from = START_SECONDS + 60 * below(Math.max(1, Math.floor((points * STEP_SECONDS - HOUR) / 60)));
    const buckets = { from, to: from + HOUR, seconds: 60 };
    return { aggregate: 'max', fields: 1, hosts: [`host_${below(hosts)}`], buckets };
  },
  'eight hosts, max of 10 fields per hour'(workload, below) {
    const hosts = new Set<string>();
    while (hosts.size < 8) hosts.add(`host_${below(workload.hosts)}`);
    return { aggregate: 'max', fields: 10, hosts: [...hosts], buckets: everyHour(workload) };
  },
  'all hosts, mean of one field per hour': (workload) => ({
    aggregate: 'mean',
    fields: 1,
    buckets: everyHour(workload),
  }),
  'all hosts, mean of 10 fields per hour': (workload) => ({
    aggregate: 'mean',
    fields: 10,
    buckets: everyHour(workload),
  }),
  'last value per host': () => ({ aggregate: 'last', fields: 1 }),
};

/** The answer, worked out from what was sent. */
export function rightAnswer(question: Question, workload: CpuWorkload, { valueAt }: CpuRequests): Answer {
  const { aggregate, hosts, buckets } = question;
  const answer: Answer = new Map();
  const pointAt = (time: number) => Math.min(workload.points, (time - START_SECONDS) / STEP_SECONDS);
  for (const name of hosts ?? Array.from({ length: workload.hosts }, (_, host) => `host_${host}`)) {
    const host = Number(name.slice('host_'.length));
    FIELDS.slice(0, question.fields).forEach((field, index) => {
      if (!buckets) answer.set(cellOf(name, undefined, field), valueAt(workload.points - 1, host, index));
      for (let bucket = buckets?.from ?? 0; buckets && bucket < buckets.to; bucket += buckets.seconds) {
        const [first, end] = [pointAt(bucket), pointAt(bucket + buckets.seconds)];
        const cell = cellOf(hosts ? undefined : name, bucket, field);
        let [max, sum] = [answer.get(cell) ?? 0, 0];
        for (let point = first; point < end; point++) {
          max = Math.max(max, valueAt(point, host, index));
          sum += valueAt(point, host, index);
        }
        if (first < end) answer.set(cell, aggregate === 'max' ? max : sum / (end - first));
      }
    });
  }
  return answer;
}

/** The part of the answer that rows after the workload's do not change. */
export function settledAnswer(question: Question, workload: CpuWorkload, sent: CpuRequests): Answer {
  if (!question.buckets) return new Map();
  const { from, to, seconds } = question.buckets;
  const end = Math.min(to, START_SECONDS + workload.points * STEP_SECONDS);
  return rightAnswer({ ...question, buckets: { from, to: end - ((end - from) % seconds), seconds } }, workload, sent);
}

export function checkAnswer(who: string, given: Answer, right: Answer, isWhole: boolean): void {
  if (given.size === 0) throw new Error(`${who} gave nothing`);
  if (isWhole && given.size !== right.size) throw new Error(`${who} gave ${given.size} values, not ${right.size}`);
  for (const [cell, value] of right) {
    if (!(Math.abs(given.get(cell)! - value) < 1e-9)) {
      throw new Error(`${who} gave ${given.get(cell)} for "${cell}", not ${value}`);
    }
  }
}
