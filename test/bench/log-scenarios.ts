import { deepStrictEqual, ok } from 'node:assert';
import { load } from './load.ts';
import { NGINX_PIPELINE, nginxRequests } from './nginx-workload.ts';
import { type Scenario, withServer } from './scenario.ts';

const LINES = 1_000_000;

export const logScenarios: Record<string, Scenario> = {
  nginx: {
    description: 'a million access log lines through dissect and date, in 5,000-line requests on two connections',
    run() {
      const { bodies, sizeSum } = nginxRequests(LINES, 5000);
      return withServer(async (server) => {
        ok((await fetch(`${server.url}/v1/pipelines/nginx`, { method: 'POST', body: NGINX_PIPELINE })).ok);
        const start = performance.now();
        const rate = () => LINES / ((performance.now() - start) / 1000);
        await load(`${server.url}/v1/ingest?table=access&pipeline_name=nginx`, bodies, 2, {
          'content-type': 'text/plain',
        });
        const acknowledged = rate();
        const answer = await server.rows('SELECT count(*), sum(size) FROM access');
        const queried = rate();
        deepStrictEqual(answer, [[LINES, sizeSum]]);
        return [
          { name: 'until all are durable', value: acknowledged, unit: 'lines/s' },
          { name: 'until all can be queried', value: queried, unit: 'lines/s' },
        ];
      });
    },
  },
};
