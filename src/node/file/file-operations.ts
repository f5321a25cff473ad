import { remainingIn, scatter } from '../../buffer/access.js';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { Chore } from '../../core/barrier.js';
import type { Engine, Port } from '../../core/channel-core.js';
import { bytesOf, type Payload, payloadOf } from '../../core/payload.js';
import { checkTargets } from '../../core/reads.js';
import { checkCount } from '../../errors/checks.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import type { Place } from '../../input/input-buffer.js';
import { settle } from '../../operation/completion-handler.js';
import type { Ending, Operation } from '../../operation/operation.js';
import { shorten } from './mapping.js';
import { LARGEST_CALL, type OpenFile } from './open-file.js';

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
    const fill = (pieces: Uint8Array[]): number => pieces.reduce((count, piece) => count + scatter(piece, targets), 0);
    readPieces(file, position, room).then(
      (pieces) => handler.completed(chore.hasEnded ? 0 : fill(pieces) || -1),
      (error: Error) => handler.failed(error),
    );
  });
  return chore;
}

async function readPieces(file: OpenFile, position: number, count: number): Promise<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  for (let done = 0; done < count; done += LARGEST_CALL) {
    const piece = await file.read(new Uint8Array(Math.min(count - done, LARGEST_CALL)), position + done);
    pieces.push(piece);
    if (piece.length < LARGEST_CALL) break;
  }
  return pieces;
}

/** @param isLimited Whether `maxQueuedBytes` may refuse it. It must not refuse bytes that are nowhere else. */
export function writeAt(
  port: Port,
  file: OpenFile,
  data: unknown,
  position: number,
  appends: boolean,
  isLimited = false,
): Operation<number> {
  const payload = payloadOf(data, port.engine.settings);
  checkCount('position', position);
  port.checkWritable();
  checkSeekable(port, file);
  return new WriteAt(port, payload, isLimited, async (bytes) => {
    await file.write(bytes, appends ? null : position);
    moveTo(port, port.engine.input.offset + (appends ? bytes.length : 0));
  });
}

/** A write whose bytes go round the output's buffer, but are counted by the output like any others. */
class WriteAt extends Chore<number> {
  readonly #payload: Payload;
  readonly #isLimited: boolean;
  #state: 'new' | 'queued' | 'started' = 'new';

  constructor(port: Port, payload: Payload, isLimited: boolean, write: (bytes: Uint8Array) => Promise<void>) {
    super(port, (handler) => settle(this.#run(write), handler));
    this.#payload = payload;
    this.#isLimited = isLimited;
  }

  protected override enqueue(): void {
    const { output } = this.port.engine;
    if (this.#isLimited) output.checkAdmission();
    output.queued += this.#payload.length;
    this.#state = 'queued';
    super.enqueue();
  }

  protected override onEnd(ending: Ending): void {
    const { output } = this.port.engine;
    if (this.#state === 'queued') output.queued -= this.#payload.length;
    else if (this.#state === 'started' && ending === 'interrupted') output.isInDoubt = true;
  }

  async #run(write: (bytes: Uint8Array) => Promise<void>): Promise<number> {
    const { output } = this.port.engine;
    output.check();
    const bytes = bytesOf(this.#payload);
    this.#state = 'started';
    output.queued -= this.#payload.length;
    output.buffered = bytes.length;
    try {
      await write(bytes);
    } catch (error) {
      output.fail(error as Error);
      throw error;
    }
    output.buffered = 0;
    return bytes.length;
  }
}

export async function truncate(port: Port, file: OpenFile, size: number): Promise<void> {
  if (size < (await file.size())) {
    await shorten(file, size);
    file.fingerprint.forget();
  }
  moveTo(port, Math.min(port.engine.input.offset, size));
}

/** Drops the read-ahead. If the position stays, so does what is known of the line before it. */
export function moveTo({ engine }: Port, position: number): void {
  const place = engine.input.bookmark();
  seek(engine, position, position === place.offset ? place : undefined);
}

/** Moves a file's position, and drops what was read ahead. */
export function seek({ intake, transport }: Engine, position: number, place?: Place): void {
  intake.restart(position, place);
  transport.seek!(position);
}
