import { remainingIn, scatter } from '../../buffer/access.js';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import type { Port } from '../../channel/engine.js';
import { bytesOf, payloadOf } from '../../channel/payload.js';
import { checkTargets } from '../../channel/reads.js';
import { Chore } from '../../channel/writes.js';
import { checkCount } from '../../errors/checks.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import { settle } from '../../operation/completion-handler.js';
import type { Operation } from '../../operation/operation.js';
import { shorten } from './mapping.js';
import type { OpenFile } from './open-file.js';

// Each of these takes its turn in the file's one lane, and has the file to itself until its system calls have returned.

export function fileChore<T>(port: Port, work: () => Promise<T>): Operation<T> {
  return new Chore(port, (handler) => settle(work(), handler));
}

export function checkSeekable({ engine }: Port, file: OpenFile): void {
  if (engine.transport.seek) return;
  throw new UnsupportedOperationException(`${file.name} is not a regular file, so it has no positions.`);
}

export function readAt(
  port: Port,
  file: OpenFile,
  target: ByteBuffer | readonly ByteBuffer[],
  position: number,
): Operation<number> {
  const targets = checkTargets(target);
  checkCount('position', position);
  port.reads.check();
  checkSeekable(port, file);
  const chore: Operation<number> = new Chore(port, (handler) => {
    const room = remainingIn(targets);
    if (room === 0) return handler.completed(0);
    // Not straight into the target, which must stay untouched if the read is given up.
    const fill = (bytes: Uint8Array): void => handler.completed(chore.hasEnded ? 0 : scatter(bytes, targets) || -1);
    file.read(new Uint8Array(room), position).then(fill, (error: Error) => handler.failed(error));
  });
  return chore;
}

export function writeAt(
  port: Port,
  file: OpenFile,
  data: unknown,
  position: number,
  appends: boolean,
): Operation<number> {
  const { engine } = port;
  const payload = payloadOf(data, engine.settings);
  checkCount('position', position);
  port.checkWritable();
  checkSeekable(port, file);
  return fileChore(port, async () => {
    engine.output.check();
    const bytes = bytesOf(payload);
    try {
      await file.write(bytes, appends ? null : position);
    } catch (error) {
      engine.output.fail(error as Error);
      throw error;
    }
    moveTo(port, engine.input.offset + (appends ? bytes.length : 0));
    return bytes.length;
  });
}

export async function truncate(port: Port, file: OpenFile, size: number): Promise<void> {
  if (size < (await file.size())) await shorten(file, size);
  if (size < file.head.bytes.length) file.head.forget();
  moveTo(port, Math.min(port.engine.input.offset, size));
}

/** Drops the read-ahead. If the position stays, so does what is known of the line before it. */
export function moveTo({ engine }: Port, position: number): void {
  const place = engine.input.bookmark();
  engine.seek(position, position === place.offset ? place : undefined);
}
