import { remainingIn, scatter } from '../../buffer/access.js';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { TransportCall } from '../../core/barrier.js';
import type { ChannelContext } from '../../core/channel-context.js';
import { bytesOf, type Payload, payloadOf } from '../../core/payload.js';
import { checkTargets } from '../../core/reads.js';
import { SingleWrite } from '../../core/write-operation.js';
import { checkCount } from '../../errors/checks.js';
import { settle } from '../../operation/completion-handler.js';
import type { Operation } from '../../operation/operation.js';
import { checkSeekable, moveTo } from './file-position.js';
import { shorten } from './mapping.js';
import { LARGEST_CALL, type OpenFile } from './open-file.js';

// Each of these waits in the file's one queue, and has the file to itself until its system calls have returned.

export function fileCall<T>(context: ChannelContext, work: () => Promise<T>): Operation<T> {
  return new TransportCall(context, (handler) => settle(work(), handler));
}

export function readAt(
  context: ChannelContext,
  file: OpenFile,
  target: ByteBuffer | readonly ByteBuffer[],
  position: number,
): Operation<number> {
  const targets = checkTargets(target);
  checkCount('position', position);
  context.checkReadable();
  checkSeekable(context, file);
  const call: Operation<number> = new TransportCall(context, (handler) => {
    const room = remainingIn(targets);
    if (room === 0) return handler.completed(0);
    // Not straight into the target, which must stay untouched if the read is given up.
    const fill = (pieces: Uint8Array[]): number => pieces.reduce((count, piece) => count + scatter(piece, targets), 0);
    readPieces(file, position, room).then(
      (pieces) => handler.completed(call.hasEnded ? 0 : fill(pieces) || -1),
      (error: Error) => handler.failed(error),
    );
  });
  return call;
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

/** A write whose bytes bypass the output's buffer, since they do not follow those before them. */
class WriteAt extends SingleWrite<number> {
  override readonly isOverlap = false;
  readonly #isLimited: boolean;
  readonly #write: (bytes: Uint8Array) => Promise<void>;
  #count = 0;

  constructor(
    context: ChannelContext,
    payload: Payload,
    isLimited: boolean,
    write: (bytes: Uint8Array) => Promise<void>,
  ) {
    super(context, payload);
    this.#isLimited = isLimited;
    this.#write = write;
  }

  protected override checkWritable(): void {
    // `writeAt` has checked the channel. An earlier write that is in doubt fails this one later, without a throw.
  }

  protected override checkAdmission(): void {
    if (this.#isLimited) super.checkAdmission();
  }

  protected override hasRoom(): boolean {
    return this.outbound.isIdle;
  }

  protected onStart(): void {
    const bytes = bytesOf(this.payload);
    this.#count = bytes.length;
    this.markStarted(this.payload.length);
    this.outbound.putUnbuffered(bytes.length, (handler) => settle(this.#write(bytes), handler));
  }

  protected onSent(): void {
    this.succeed(this.#count);
  }
}

export async function truncate(context: ChannelContext, file: OpenFile, size: number): Promise<void> {
  if (size < (await file.size())) {
    await shorten(file, size);
    file.fingerprint.forget();
  }
  moveTo(context, Math.min(context.core.input.offset, size));
}
