/** Every integer is a bigint and every number a float, so `1` and `1.0` stay apart. `Extra` is a further kind of leaf. */
export type Json<Extra = never> =
  null | boolean | bigint | number | string | Extra | readonly Json<Extra>[] | JsonObject<Extra>;

/** Several values may share one, so it is never changed. */
export interface JsonObject<Extra = never> extends ReadonlyMap<string, Json<Extra>> {}

export function isObject<Value>(value: Value): value is Extract<Value, ReadonlyMap<string, unknown>> {
  return value instanceof Map;
}

export function isArray<Value>(value: Value): value is Extract<Value, readonly unknown[]> {
  return Array.isArray(value);
}

export function parsesAsJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
