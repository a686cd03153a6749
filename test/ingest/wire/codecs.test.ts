import fc from 'fast-check';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import protobuf from 'protobufjs';
import { describe, expect, test } from 'vitest';
import { statusOf } from '../../../layers/engine/errors/error.ts';
import { message, parseJsonMessage, repeated } from '../../../layers/engine/ingest/wire/message.ts';
import { ProtobufReader } from '../../../layers/engine/ingest/wire/protobuf-reader.ts';
import { ProtobufWriter } from '../../../layers/engine/ingest/wire/protobuf-writer.ts';
import * as scalars from '../../../layers/engine/ingest/wire/scalars.ts';
import { inflateSnappy } from '../../../layers/engine/ingest/wire/snappy.ts';
import { inflateZstd } from '../../../layers/engine/ingest/wire/zstd.ts';

const seeded = { seed: 5, numRuns: 300 };
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** Damaged input is either read or refused as the sender's fault. */
function expectReadOrRefused(bytes: Uint8Array, place: number, byte: number, read: (damaged: Buffer) => unknown) {
  const damaged = Buffer.from(bytes);
  damaged[place % damaged.length] = byte;
  for (const input of [damaged, damaged.subarray(0, place % (damaged.length + 1))]) {
    try {
      read(input);
    } catch (error) {
      expect(statusOf(error)).toBe('InvalidArguments');
    }
  }
}

describe('snappy', () => {
  const repetitive = fc
    .array(fc.tuple(fc.uint8Array({ maxLength: 90, size: 'max' }), fc.nat(40)), { maxLength: 12 })
    .map((runs) => Buffer.concat(runs.flatMap(([bytes, times]) => Array(times).fill(bytes))));

  test("inflates what another library's compressor wrote", () => {
    fc.assert(
      fc.property(repetitive, (bytes) => inflateSnappy(Buffer.from(snappyCompress(bytes))).equals(bytes)),
      seeded,
    );
  });

  test('reads four-byte lengths and distances, and copies that overlap themselves', () => {
    expect(inflateSnappy(hex('09 fc01000000 6162 1b02000000')).toString()).toBe('ababababa');
  });

  test.each([
    ['a literal of 4 GB', '05 fcfaffffff 6162636465'],
    ['a copy from before the start', '05 0061 0105'],
    ['more bytes than it declares', '01 046162'],
    ['fewer bytes than it declares', '03 046162'],
    ['a size that it cannot reach', 'ffffffff0f 0061'],
  ])('refuses %s', (_, block) => expect(() => inflateSnappy(hex(block))).toThrow('not valid snappy'));

  test('names the framed format', () => {
    expect(() => inflateSnappy(hex('ff060000734e61507059'))).toThrow('not the framed one');
  });

  test('survives damage', () => {
    fc.assert(
      fc.property(repetitive, fc.nat(), fc.nat(255), (bytes, place, byte) =>
        expectReadOrRefused(snappyCompress(bytes), place, byte, inflateSnappy),
      ),
      seeded,
    );
  });
});

describe('zstd', () => {
  /** A frame that does not state its size, of blocks that each repeat one byte 128 KiB times. */
  const runs = (blocks: number) => hex(`28b52ffd0058 ${'02001007'.repeat(blocks - 1)} 03001007`);
  const compressed = hex('28b52ffd0458850000486d696c6c726163652001002852e508250836fa');

  test('inflates compressed blocks, several frames and an empty one', async () => {
    expect(String(await inflateZstd(Buffer.concat([compressed, compressed]), 1000))).toBe('millrace '.repeat(40));
    const skipped = hex('532a4d18 02000000 abcd');
    expect(await inflateZstd(Buffer.concat([skipped, compressed, skipped]), 1000)).toHaveLength(180);
    expect(await inflateZstd(hex('28b52ffd2000010000'), 1000)).toHaveLength(0);
  });

  test('inflates up to the limit and no further', async () => {
    expect(((await inflateZstd(runs(40), 40 * 2 ** 17)) as Buffer).equals(Buffer.alloc(40 * 2 ** 17, 7))).toBe(true);
    expect(await inflateZstd(runs(40), 40 * 2 ** 17 - 1)).toBe('too large');
    expect(await inflateZstd(runs(100_000), 2 ** 20)).toBe('too large');
    expect(await inflateZstd(compressed, 179)).toBe('too large');
  });

  test('refuses a frame that is cut short or fails its checksum', async () => {
    expect(await inflateZstd(compressed.subarray(0, -6), 1000)).toBe('invalid');
    expect(await inflateZstd(Buffer.concat([compressed.subarray(0, -1), hex('00')]), 2 ** 20)).toBe('invalid');
  });
});

describe('protobuf', () => {
  const integers = {
    int32: [32, true],
    uint32: [32, false],
    sint32: [32, true],
    fixed32: [32, false],
    int64: [64, true],
    uint64: [64, false],
    fixed64: [64, false],
    sfixed64: [64, true],
  } as const;
  const arbitraries = {
    ...Object.fromEntries(
      Object.entries(integers).map(([name, [bits, signed]]) => {
        const min = signed ? -(2n ** BigInt(bits - 1)) : 0n;
        return [name, fc.bigInt({ min, max: min + 2n ** BigInt(bits) - 1n }).map((n) => (bits === 32 ? Number(n) : n))];
      }),
    ),
    double: fc.double().filter((value) => !Object.is(value, -0)),
    bool: fc.boolean(),
    string: fc.string({
      unit: fc.oneof(fc.constantFrom(...'ab"\\1'), fc.string({ unit: 'binary', maxLength: 1 })),
      maxLength: 70,
      size: 'max',
    }),
    bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  };

  describe.each(Object.entries(arbitraries))('%s', (name, arbitrary) => {
    const theirs = protobuf
      .parse(
        `syntax = "proto3"; message M { optional ${name} one = 1; repeated ${name} list = 2; repeated ${name} loose = 300 [packed = false]; string unknown = 4; }`,
      )
      .root.lookupType('M');
    const codec = new Map(Object.entries(scalars)).get(name);
    const ours = message({
      one: [1, codec],
      list: [2, repeated(codec)],
      loose: [300, repeated(codec)],
    });
    const values = fc.record(
      { one: arbitrary, list: fc.array(arbitrary), loose: fc.array(arbitrary) },
      { noNullPrototype: true },
    );
    const plain = (value) => (typeof value === 'bigint' ? String(value) : value);
    const build = ({ one, list, loose }) =>
      theirs.fromObject({ one: plain(one), list: list.map(plain), loose: loose.map(plain), unknown: 'skipped' });

    test('reads what protobufjs writes, on the wire and in JSON', () => {
      const property = fc.property(values, (value) => {
        expect(ours.readFields(new ProtobufReader(Buffer.from(theirs.encode(build(value)).finish())))).toEqual(value);
        const json = JSON.stringify(theirs.toObject(build(value), { longs: String, bytes: String, json: true }));
        expect(parseJsonMessage(ours, json)).toEqual(value);
      });
      fc.assert(property, { ...seeded, numRuns: 60 });
    });

    test('survives damage', () => {
      const read = (bytes: Buffer) => ours.readFields(new ProtobufReader(bytes));
      const property = fc.property(values, fc.nat(), fc.nat(255), (value, place, byte) =>
        expectReadOrRefused(theirs.encode(build(value)).finish(), place, byte, read),
      );
      fc.assert(property, { ...seeded, numRuns: 60 });
    });
  });

  const nested = message({ inner: [1, repeated(message({ n: [1, scalars.int64], text: [2, scalars.string] }))] });

  test('a JSON number past 2^53 stays exact, and digits in a string stay as they are', () => {
    const text = '{"inner":[{"text":"\\\\\\":1234567890123456789","n": -9223372036854775807}]}';
    expect(parseJsonMessage(nested, text).inner).toEqual([
      { n: -9223372036854775807n, text: '\\":1234567890123456789' },
    ]);
  });

  test('a JSON value of the wrong kind is named by its path', () => {
    expect(() => parseJsonMessage(nested, '{"inner":[{},{"n":1.5}]}')).toThrow('inner[1].n must be a 64-bit integer');
  });

  test('writes nested messages of any length', () => {
    const theirs = protobuf
      .parse('syntax = "proto3"; message I { int64 n = 1; string text = 2; } message M { repeated I inner = 1; }')
      .root.lookupType('M');
    const text = fc.oneof(fc.nat(300), fc.nat(20_000)).map((length) => 'é'.repeat(length));
    const property = fc.property(fc.array(fc.tuple(fc.maxSafeInteger(), text)), (items) => {
      const writer = new ProtobufWriter();
      for (const [n, text] of items) writer.message(1, () => writer.integer(1, n).text(2, text));
      expect(theirs.decode(writer.finish()).inner.map(({ n, text }) => [Number(n), text])).toEqual(items);
    });
    fc.assert(property, { ...seeded, numRuns: 60 });
  });
});
