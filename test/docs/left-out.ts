import type { Block } from './pages.ts';

const holds = (pattern: RegExp) => (block: Block) => pattern.test(block.text);

/** Why a block is not run. One that no rule covers has to run. */
const RULES: readonly (readonly [reason: string, covers: (block: Block) => boolean])[] = [
  ['a grammar, a diagram or a sample, which is no command', ({ language }) => language === 'text'],
  ['needs an AWS account', holds(/\bnpx cdk |\baws (dynamodb|s3api|secretsmanager) |--backend aws/)],
  ['runs a test suite or a benchmark', holds(/\bnpm (test|run (bench|check|fuzz|simulate|soak|stack:\w+))\b/)],
  ['scripts/check-package.js installs the package and uses the construct', holds(/\bnpm pack\b|from 'millrace'/)],
  ['the rig has its own tests', holds(/\bstartRig\(/)],
  ['needs a damaged store, as test/recovery makes', holds(/^ADMIN replay_record/m)],
  ["another program's settings, which test/clients/integrations reads", ({ page }) => page === 'docs/integrations.md'],
];

export function reasonToLeaveOut(block: Block): string | undefined {
  return RULES.find(([, covers]) => covers(block))?.[0];
}
