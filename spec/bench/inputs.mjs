import { closeSync, existsSync, fsyncSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const MB = 1_000_000;

let scratch;

export function removeScratch() {
  if (scratch) rmSync(scratch, { recursive: true, force: true });
}

export const scratchPath = (name) => join((scratch ??= mkdtempSync(join(tmpdir(), 'rx-channels-bench-'))), name);

/** A file of about `size` bytes, made once in a run: `lineAt(0)` to `lineAt(19_999)`, over and over. */
export function fileOf(name, size, lineAt, encoding = 'utf8') {
  const path = scratchPath(`${name}-${size}`);
  if (existsSync(path)) return path;
  const block = Buffer.from(Array.from({ length: 20_000 }, (_, i) => lineAt(i)).join(''), encoding);
  const fd = openSync(path, 'w');
  for (let written = 0; written < size;) written += writeSync(fd, block);
  // Or the first samples would share the machine with the writing back.
  fsyncSync(fd);
  closeSync(fd);
  return path;
}

const LEVELS = ['INFO', 'INFO', 'DEBUG', 'WARN', 'INFO', 'ERROR', 'INFO'];

/** From 80 to 120 bytes, without a terminator. */
export function logLine(i) {
  const time = new Date(1_700_000_000_000 + 137 * i).toISOString();
  const path = '/api/v1/orders/summary/by-region/and-quarter'.slice(0, 8 + ((i * 7) % 37));
  return `${time} ${LEVELS[i % 7]} worker-${i % 16} GET ${path} status=200 bytes=${(i * 7919) % 100_000} ${i % 977}ms`;
}

export const logFile = (size = 100 * MB) => fileOf('log', size, (i) => `${logLine(i)}\n`);

/** Counts strings, and sums something of each that a wrong cut would change. */
export class Tally {
  count = 0;
  checksum = 0;

  add = (line) => {
    this.count++;
    this.checksum = (this.checksum * 31 + line.length + (line.charCodeAt(line.length - 1) | 0)) & 0xffffff;
  };
}
