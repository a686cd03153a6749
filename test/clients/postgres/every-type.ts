/** A table with a column of each type that can be stored. */
export const everyType = (name: string) => `CREATE TABLE ${name} (
  s STRING PRIMARY KEY, b BOOLEAN, i8 TINYINT, i16 SMALLINT, i32 INT, i64 BIGINT,
  u8 TINYINT UNSIGNED, u16 SMALLINT UNSIGNED, u32 INT UNSIGNED, u64 BIGINT UNSIGNED,
  f32 FLOAT, f64 DOUBLE, d DECIMAL(30, 4), bytes VARBINARY, j JSON, day DATE, ts TIMESTAMP(6) TIME INDEX)`;

/** A value for each column, as drivers for Node take it and give it back. Each reads a date in its own way. */
export const everyValue = (day: Date) => ({
  s: "it's \\ é 😀",
  b: true,
  i8: -128,
  i16: 32_767,
  i32: -2_147_483_648,
  i64: '9223372036854775807',
  u8: 255,
  u16: 65_535,
  u32: '4294967295',
  u64: '18446744073709551615',
  f32: 0.1,
  f64: 1e-300,
  d: '-12345678901234567890.1234',
  bytes: Buffer.from([0, 92, 255]),
  j: { a: [1, null] },
  day,
  ts: new Date('2024-02-29T23:59:59.123Z'),
});
