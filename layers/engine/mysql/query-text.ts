import { isUtf8 } from 'node:buffer';
import { RAW_BYTE_BASE } from '../sql/syntax/mysql-tokens.ts';

/** Drivers put raw bytes between quotes. Where the text is not UTF-8 they are kept, for the lexer to take as bytes. */
export function queryText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const units = Buffer.allocUnsafe(bytes.length * 2);
  let length = 0;
  for (let at = 0; at < bytes.length; ) {
    const first = bytes[at]!;
    const size = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
    if (first >= 0xc2 && bytes[at + 1]! >> 6 === 2 && isUtf8(bytes.subarray(at, at + size))) {
      length += units.write(bytes.toString('utf8', at, at + size), length, 'utf16le');
      at += size;
    } else {
      length = units.writeUInt16LE(first < 0x80 ? first : RAW_BYTE_BASE + first, length);
      at++;
    }
  }
  return units.toString('utf16le', 0, length);
}
