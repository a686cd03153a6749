import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import type { DataType } from '../../values/data-type.ts';
import { Pack } from '../pack.ts';
import { FILE_FORMAT } from './columns.ts';
import { bytesIn, type StoredPages } from './pages.ts';
import { type Footer, physicalType } from './physical.ts';

type ColumnChunk = Footer['row_groups'][number]['columns'][number];

export interface FileColumn {
  readonly id: number;
  readonly name: string;
  readonly type: DataType;
  /** One for each row group. */
  readonly chunks: readonly StoredChunk[];
}

export interface StoredChunk extends StoredPages {
  /** Without it a chunk has no statistics, since some readers take a count that is left out for zero. */
  readonly nulls?: number;
  /** As Parquet has them: a bigint for 64 bits, and a number for 32. Absent where all are null, or none was sought. */
  readonly extremes?: { readonly min: Extreme; readonly max: Extreme } | undefined;
}

export type Extreme = string | number | bigint;

const MAGIC = Buffer.from('PAR1');
const MAX_STATISTIC_BYTES = 256;

/** A Parquet file of at least one column, with each column's id as its field id. */
export function parquetFile(columns: readonly FileColumn[]): Uint8Array {
  const file = new Pack();
  file.add(MAGIC);
  const groups = columns[0]!.chunks.map(({ rows }, group) => {
    const chunks = columns.map((column) => addChunk(file, column, column.chunks[group]!));
    const bytes = chunks.reduce((sum, chunk) => sum + chunk.meta_data!.total_uncompressed_size, 0n);
    return { columns: chunks, num_rows: BigInt(rows), total_byte_size: bytes };
  });
  const footer = new ByteWriter(256 + groups.length * columns.length * 96);
  const schema = columns.map(({ id, name, type }) => ({
    ...physicalType(type),
    name,
    field_id: id,
    repetition_type: 'OPTIONAL' as const,
  }));
  writeMetadata(
    footer,
    {
      version: 1,
      created_by: 'Millrace',
      schema: [{ name: 'root', num_children: columns.length }, ...schema],
      num_rows: groups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: groups,
      key_value_metadata: [FILE_FORMAT],
      metadata_length: 0,
    },
    MAX_STATISTIC_BYTES,
  );
  file.add(footer.getBytes());
  file.add(MAGIC);
  return file.bytes();
}

function addChunk(file: Pack, { name, type }: FileColumn, chunk: StoredChunk): ColumnChunk {
  const { dictionary, data, nulls, extremes } = chunk;
  const start = file.length;
  for (const part of [...dictionary, ...data]) file.add(part);
  return {
    file_offset: BigInt(start),
    meta_data: {
      type: physicalType(type).type!,
      encodings: [...new Set(['PLAIN', 'RLE', chunk.encoding] as const)],
      path_in_schema: [name],
      codec: chunk.codec,
      num_values: BigInt(chunk.rows),
      total_uncompressed_size: BigInt(chunk.uncompressedBytes),
      total_compressed_size: BigInt(file.length - start),
      data_page_offset: BigInt(start + bytesIn(dictionary)),
      dictionary_page_offset: dictionary.length > 0 ? BigInt(start) : undefined,
      statistics:
        nulls === undefined
          ? undefined
          : { null_count: BigInt(nulls), min_value: extremes?.min, max_value: extremes?.max },
    },
  };
}
