import { Agent, get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { type CpuRequests, type CpuWorkload, seededRandom } from '../cpu-workload.ts';
import { load } from '../load.ts';
import { cpuTime, median } from '../measure.ts';
import type { Contender } from './contender.ts';
import { type Answer, checkAnswer, questions, rightAnswer, settledAnswer } from './questions.ts';

const CONNECTIONS = 2;

export interface Load {
  /** Rows a second, until a query counts them all. */
  readonly rate: number;
  /** The processor time of each row, in microseconds. */
  readonly cpu: number;
}

export async function timeLoad(contender: Contender, bodies: readonly Buffer[], rows: number): Promise<Load> {
  const [start, cpuStart] = [performance.now(), cpuTime(contender.pid)];
  await load(contender.writeUrl, bodies, CONNECTIONS);
  for (let counted = await contender.countRows(); counted !== rows; counted = await contender.countRows()) {
    if (counted > rows || performance.now() - start > 600_000) throw new Error(`${counted} rows of ${rows} are stored`);
    await setTimeout(50);
  }
  return {
    rate: (rows * 1000) / (performance.now() - start),
    cpu: ((cpuTime(contender.pid) - cpuStart) * 1000) / rows,
  };
}

export interface QueryRound {
  readonly who: string;
  readonly workload: CpuWorkload;
  readonly sent: CpuRequests;
  readonly names?: readonly string[];
  readonly repeats: number;
  /** Given while later rows arrive. The round ends with them. */
  readonly rowsArrive?: () => boolean;
}

/** A question that is slow is asked less often. */
const MILLISECONDS_A_QUESTION = 3000;
const LEAST_REPEATS = 3;

/** Each question's median time in milliseconds, from sending it to the reply's last byte. */
export async function timeQueries(contender: Contender, round: QueryRound): Promise<Map<string, number>> {
  const { who, workload, sent, names = Object.keys(questions), repeats, rowsArrive } = round;
  const agent = new Agent({ keepAlive: true });
  const fetchReply = (url: string) =>
    new Promise<Buffer>((resolve, reject) =>
      get(url, { agent }, (reply) => resolve(buffer(reply))).on('error', reject),
    );
  const times = new Map(names.map((name) => [name, [] as number[]]));
  const replies = [];
  const below = seededRandom();
  try {
    // In turns, so that whatever the database does meanwhile falls on every question alike.
    for (let turn = 0; turn < repeats && (turn === 0 || (rowsArrive?.() ?? true)); turn++) {
      for (const [name, taken] of times) {
        const question = questions[name]!(workload, below);
        if (turn >= LEAST_REPEATS && turn * median(taken) > MILLISECONDS_A_QUESTION) continue;
        const url = contender.urlOf(question);
        const start = performance.now();
        replies.push({ name, question, reply: await fetchReply(url) });
        taken.push(performance.now() - start);
      }
    }
  } finally {
    agent.destroy();
  }
  const expected = new Map<string, Answer>();
  for (const { name, question, reply } of replies) {
    const key = JSON.stringify(question);
    if (!expected.has(key)) expected.set(key, (rowsArrive ? settledAnswer : rightAnswer)(question, workload, sent));
    const given = contender.read(question, reply.toString());
    checkAnswer(`${who}, asked for "${name}",`, given, expected.get(key)!, !rowsArrive);
  }
  return new Map([...times].map(([name, taken]) => [name, median(taken)]));
}

/** Sends a body every `pause` milliseconds for as long as `work` takes, and tells how many a second were taken. */
export async function whileWriting<T>(
  contender: Contender,
  bodies: readonly Buffer[],
  pause: number,
  work: (hasBodies: () => boolean) => Promise<T>,
): Promise<{ result: T; bodiesASecond: number }> {
  let [next, working] = [0, true];
  const start = performance.now();
  const send = async () => {
    while (working && next < bodies.length) {
      const index = next++;
      await setTimeout(Math.max(0, start + index * pause - performance.now()));
      await load(contender.writeUrl, [bodies[index]!], 1);
    }
  };
  const sending = Promise.all(Array.from({ length: CONNECTIONS }, send));
  const result = await work(() => next < bodies.length).finally(() => {
    working = false;
    return sending;
  });
  return { result, bodiesASecond: (1000 * next) / (performance.now() - start) };
}
