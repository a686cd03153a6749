/** The number with the fewest digits that rounds to this 32-bit float: 0.1, not 0.10000000149011612. */
export function float32Decimal(value: number): number {
  if (value === 0) return value;
  for (let digits = 6; digits <= 9; digits++) {
    const decimal = Number(value.toPrecision(digits));
    if (Math.fround(decimal) === value) return decimal;
  }
  return value;
}
