import { expect } from 'vitest';
import { useEngine } from '../query/fixture.ts';

/** A call as SQL, and its result as text or a pattern for its error. */
export type Example = readonly [call: string, outcome: string | RegExp];

/** An engine that runs each example twice: on constants, and on columns, which often takes another path. */
export function useCalls(setup = '') {
  const engine = useEngine(setup);
  async function check(examples: readonly Example[], { overColumns = true } = {}) {
    for (const [call, outcome] of examples) {
      const [, name, inside = ''] = /^(\w+)\((.*)\)$/s.exec(call)!;
      const args = inside.match(/(?:'[^']*'|\((?:[^()]|\([^()]*\))*\)|[^,'(])+/g) ?? [];
      const columns = args.map((_, index) => `c${index}`);
      const fromRow = `SELECT ${name}(${columns}) FROM (VALUES (${args}), (${args})) AS t (${columns}) LIMIT 1`;
      for (const query of [`SELECT ${call}`, ...(overColumns ? [fromRow] : [])]) {
        if (outcome instanceof RegExp) expect.soft(await engine.problem(query), query).toMatch(outcome);
        else expect.soft(await engine.lines(query).catch(String), query).toEqual([outcome]);
      }
    }
  }
  return { ...engine, check };
}
