export function refuse(prop: string, value: unknown, expected: string): never {
  throw new Error(`Millrace's "${prop}" must be ${expected}, not ${JSON.stringify(value)}`);
}
