import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  PutObjectCommand,
  type S3Client,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { isNamed, type Retry } from './retry.ts';

export interface UploadSource {
  readonly bytes: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

const PART_BYTES = 8 * 1024 * 1024;
const PARALLEL_PARTS = 4;

/** A large object goes in parts, which bounds both the memory that it takes and what a retry sends again. */
export async function upload(
  client: S3Client,
  retry: Retry,
  target: { readonly Bucket: string; readonly Key: string },
  source: UploadSource,
): Promise<void> {
  const action = `write the object ${target.Key}`;
  if (source.bytes <= PART_BYTES) {
    const Body = await source.read(0, source.bytes);
    await retry(action, () => client.send(new PutObjectCommand({ ...target, Body })));
    return;
  }
  const checked = { ...target, ChecksumAlgorithm: 'CRC32' } as const;
  const { UploadId } = await retry(action, () => client.send(new CreateMultipartUploadCommand(checked)));
  const putPart = async (index: number): Promise<CompletedPart> => {
    const offset = index * PART_BYTES;
    const Body = await source.read(offset, Math.min(PART_BYTES, source.bytes - offset));
    const command = new UploadPartCommand({ ...checked, UploadId, PartNumber: index + 1, Body });
    const { ETag, ChecksumCRC32 } = await retry(action, () => client.send(command));
    return { PartNumber: index + 1, ETag, ChecksumCRC32 };
  };
  try {
    const indexes = Array.from({ length: Math.ceil(source.bytes / PART_BYTES) }, (_, index) => index);
    const Parts: CompletedPart[] = [];
    while (indexes.length > 0) Parts.push(...(await Promise.all(indexes.splice(0, PARALLEL_PARTS).map(putPart))));
    await retry(action, async () => {
      try {
        await client.send(new CompleteMultipartUploadCommand({ ...target, UploadId, MultipartUpload: { Parts } }));
      } catch (error) {
        if (!isNamed(error, 'NoSuchUpload')) throw error;
        // An earlier try, whose reply was lost, may have completed it.
        await client.send(new HeadObjectCommand(target));
      }
    });
  } catch (error) {
    // The bucket's lifecycle rule removes the parts if this fails too.
    await client.send(new AbortMultipartUploadCommand({ ...target, UploadId })).catch(() => undefined);
    throw error;
  }
}
