import { remainingIn, scatter } from '../../buffer/access.js';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { Barrier } from '../../core/barrier.js';
import type { ChannelContext, ChannelCore } from '../../core/channel-core.js';
import { bytesOf, type Payload, payloadOf } from '../../core/payload.js';
import { checkTargets } from '../../core/reads.js';
import { checkCount } from '../../errors/checks.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import { settle } from '../../operation/completion-handler.js';
import type { Ending, Operation } from '../../operation/operation.js';
import { shorten } from './mapping.js';
import { LARGEST_CALL, type OpenFile } from './open-file.js';

// Each of these takes its turn in the file's one lane, and has the file to itself until its system calls have returned.

export function fileBarrier<T>(context: ChannelContext, work: () => Promise<T>): Operation<T> {
  return new Barrier(context, (handler) => settle(work(), handler));
}

export function checkSeekable({ core }: ChannelContext, file: OpenFile): void {
  if (core.transport.seek) return;
  throw new UnsupportedOperationException(`${file.name} is not a regular file, so it has no positions.`);
}

export function readAt(
  context: ChannelContext,
  file: OpenFile,
  target: ByteBuffer | readonly ByteBuffer[],
  position: number,
): Operation<number> {
  const targets = checkTargets(target);
  checkCount('position', position);
  context.reads.check();
  checkSeekable(context, file);
  const chore: Operation<number> = new Barrier(context, (handler) => {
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
  context: ChannelContext,
  file: OpenFile,
  data: unknown,
  position: number,
  appends: boolean,
  isLimited = false,
): Operation<number> {
  const payload = payloadOf(data, context.core.settings);
  checkCount('position', position);
  context.checkWritable();
  checkSeekable(context, file);
  return new WriteAt(context, payload, isLimited, async (bytes) => {
    await file.write(bytes, appends ? null : position);
    moveTo(context, context.core.input.offset + (appends ? bytes.length : 0));
  });
}

/** A write whose bytes go round the output's buffer, but are counted by the output like any others. */
class WriteAt extends Barrier<number> {
  readonly #payload: Payload;
  readonly #isLimited: boolean;
  #state: 'new' | 'queued' | 'started' = 'new';

  constructor(
    context: ChannelContext,
    payload: Payload,
    isLimited: boolean,
    write: (bytes: Uint8Array) => Promise<void>,
  ) {
    super(context, (handler) => settle(this.#run(write), handler));
    this.#payload = payload;
    this.#isLimited = isLimited;
  }

  protected override enqueue(): void {
    const { outbound } = this.context.core;
    if (this.#isLimited) outbound.checkAdmission();
    outbound.queued += this.#payload.length;
    this.#state = 'queued';
    super.enqueue();
  }

  protected override onEnd(ending: Ending): void {
    const { outbound } = this.context.core;
    if (this.#state === 'queued') outbound.queued -= this.#payload.length;
    else if (this.#state === 'started' && ending === 'interrupted') outbound.isInDoubt = true;
  }

  async #run(write: (bytes: Uint8Array) => Promise<void>): Promise<number> {
    const { outbound } = this.context.core;
    outbound.check();
    const bytes = bytesOf(this.#payload);
    this.#state = 'started';
    outbound.queued -= this.#payload.length;
    outbound.buffered = bytes.length;
    try {
      await write(bytes);
    } catch (error) {
      outbound.fail(error as Error);
      throw error;
    }
    outbound.buffered = 0;
    return bytes.length;
  }
}

export async function truncate(context: ChannelContext, file: OpenFile, size: number): Promise<void> {
  if (size < (await file.size())) {
    await shorten(file, size);
    file.fingerprint.forget();
  }
  moveTo(context, Math.min(context.core.input.offset, size));
}

/** Drops the read-ahead. If the position stays, so does what is known of the line before it. */
export function moveTo({ core }: ChannelContext, position: number): void {
  const place = core.input.mark();
  seek(core, position, position === place.offset ? place : undefined);
}

/** Moves a file's position, and drops what was read ahead. */
export function seek({ inbound, transport }: ChannelCore, position: number, place?: ReadPosition): void {
  inbound.restart(position, place);
  transport.seek!(position);
}
