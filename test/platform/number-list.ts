import type { StateMachine } from '../../layers/engine/journal/journaled-state.ts';

/** The simplest state in which a lost or doubled entry shows. */
export const numberList: StateMachine<number[], number, number[]> = {
  initial: [],
  fold: (state, entries) => [...state, ...entries],
  save: (state) => state,
  restore: (saved) => saved,
};
