/** Where each kind of object lives. Every attempt takes a new id, so no key is written twice. */

export const dataPrefix = (lane: number): string => `data/${lane}/`;
export const payloadPrefix = (lane: number): string => `payloads/${lane}/`;
export const setAsidePrefix = (lane: number): string => `set-aside/${lane}/`;
/** Apart from the others, so that a release that knows no bundles does not take their records for orphans. */
export const overflowPrefix = (lane: number): string => `set-aside/overflow/${lane}/`;

/** `epoch` is that of the manifest from which the attempt began. */
export function dataKey(lane: number, epoch: number, id: string, kind: 'pack' | 'parquet' | 'index'): string {
  return `${dataPrefix(lane)}${epoch}-${id}.${kind}`;
}

export function epochOf(lane: number, dataKey: string): number {
  return Number.parseInt(dataKey.slice(dataPrefix(lane).length), 10);
}

export function payloadKey(lane: number, id: string): string {
  return `${payloadPrefix(lane)}${id}.record`;
}

export function setAsideKey(lane: number, id: string): string {
  return `${setAsidePrefix(lane)}${id}.record`;
}

export function overflowKey(lane: number, id: string, kind: 'record' | 'bundle'): string {
  return `${overflowPrefix(lane)}${id}.${kind}`;
}
