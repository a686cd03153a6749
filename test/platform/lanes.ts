import type { Wal, WalPosition } from '../../layers/engine/platform/ports.ts';

export const bytes = (text: string) => Buffer.from(text);
export const text = (data: Uint8Array | undefined) => data && Buffer.from(data).toString();

export async function appendAll(wal: Wal, lane: number, ...texts: string[]): Promise<void> {
  for (const each of texts) await wal.append(lane, bytes(each));
}

/** Reads until the lane is caught up, as a flush does. */
export async function drain(wal: Wal, lane: number, after?: WalPosition, maxBytes = 1 << 20) {
  const texts: string[] = [];
  for (let position = after, pages = 1; ; pages++) {
    const page = await wal.read(lane, position, maxBytes);
    for (const { data } of page.records) texts.push(text(data)!);
    position = page.position;
    if (page.caughtUp) return { texts, position, pages };
  }
}
