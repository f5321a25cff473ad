import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The records of a seeded recorder: from this folder, or from the one that JDK_RECORDINGS names. */
export function seededRecordings<T>(name: 'buffers' | 'text'): T[] {
  const text = readFileSync(join(process.env.JDK_RECORDINGS ?? 'spec/jdk', `${name}.jsonl`), 'ascii');
  return text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line) as T);
}

export const fromHex = (hex: string) => Uint8Array.from(Buffer.from(hex, 'hex'));
export const toHex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
