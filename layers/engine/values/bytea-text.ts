/** Bytes as PostgreSQL's clients write them: `\x00ff`. Any other text stands for its own UTF-8. */
export function parseByteaText(text: string): Uint8Array {
  const isHex = text.startsWith('\\x') && text.length % 2 === 0 && !/[^\da-f]/i.test(text.slice(2));
  return isHex ? Buffer.from(text.slice(2), 'hex') : Buffer.from(text);
}

export function byteaText(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`;
}
