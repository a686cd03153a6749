import type { Rejections } from '../rejections.ts';

/** What became of one export request. */
export interface Exported {
  /** How many data points, spans or log records it had. */
  readonly sent: number;
  readonly rejections: Rejections;
  /** About what was stored, but not as the sender may expect. */
  readonly warning?: string | undefined;
}
