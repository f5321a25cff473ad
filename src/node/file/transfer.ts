import { finalize, fromEvent, lastValueFrom, type Observable, takeUntil } from 'rxjs';
import { type ByteInput, type ByteOutput, type Move, moveOf } from '../../adapters/channel-transport.js';
import { gather } from '../../buffer/access.js';
import { ByteBuffer } from '../../buffer/byte-buffer.js';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import { ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import type { SeekableByteChannel } from '../../channel/interfaces.js';
import type { ChannelContext } from '../../core/channel-context.js';
import { badArgument, checkCount } from '../../errors/checks.js';
import { ClosedChannelException, IOException } from '../../errors/io.js';
import { observe, type Operation } from '../../operation/operation.js';
import { PromiseOperation } from '../../operation/promise-operation.js';
import { fileCall, writeAt } from './file-operations.js';
import { checkSeekable } from './file-position.js';
import type { OpenFile } from './open-file.js';

// A transfer holds one piece at a time. It has the file only while it reads or writes a piece, never while it waits for
// the other channel, which may be slow, or the file itself.

export function transferTo(
  context: ChannelContext,
  file: OpenFile,
  position: number,
  count: number,
  target: ByteOutput,
): Operation<number> {
  checkRegion(position, count);
  context.checkReadable();
  checkSeekable(context, file);
  const write = checkedMoveOf(target, 'write');

  return new PromiseOperation(context.scope, async (signal) => {
    const total = Math.min(count, (await inQueue(context, signal, () => file.size())) - position);
    let done = 0;
    while (done < total) {
      const room = Buffer.allocUnsafeSlow(Math.min(total - done, CHUNK_SIZE));
      const piece = ByteBuffer.wrap(await inQueue(context, signal, () => file.read(room, position + done)));
      if (!piece.hasRemaining()) break;
      while (piece.hasRemaining()) {
        const before = piece.position();
        await result(write(piece), signal);
        if (piece.position() <= before)
          throw new IOException("The target's write took nothing. It must advance its buffer's position.");
      }
      done += piece.capacity();
    }
    return done;
  });
}

export function transferFrom(
  context: ChannelContext,
  file: OpenFile,
  source: ByteInput,
  position: number,
  count: number,
  appends: boolean,
): Operation<number> {
  checkRegion(position, count);
  context.checkWritable();
  checkSeekable(context, file);
  const read = checkedMoveOf(source, 'read');

  return new PromiseOperation(context.scope, async (signal) => {
    if (position > (await inQueue(context, signal, () => file.size()))) return 0;
    const total = Math.min(count, await leftIn(source, signal));
    const piece = ByteBuffer.allocate(Math.min(total, CHUNK_SIZE));
    let done = 0;
    while (done < total) {
      signal.throwIfAborted();
      context.core.outbound.check();
      let storing = Promise.resolve(0);
      const reading$ = read(piece.clear().limit(Math.min(total - done, CHUNK_SIZE))).pipe(
        // However the read ends, and before anything else can happen: these bytes are nowhere else.
        finalize(() => void (storing = store(context, file, piece.flip(), position + done, appends))),
      );
      // A read that takes a handler cannot be cancelled, so what it brings is still stored.
      const reading = 'read$' in source ? result(reading$, signal) : lastValueFrom(reading$);
      const got = await reading.finally(async () => (done += await storing));
      // From this library's channels 0 is an empty message. From a user's it would be a loop without end.
      if (got < 0 || (got === 0 && !(source instanceof ByteChannel))) break;
    }
    return done;
  });
}

/** Writes a piece in its turn, or during the close if that comes first. */
async function store(
  context: ChannelContext,
  file: OpenFile,
  piece: ByteBuffer,
  position: number,
  appends: boolean,
): Promise<number> {
  if (!piece.hasRemaining()) return 0;
  const writeRest = (): Promise<void> => file.write(gather([piece]), appends ? null : position);
  file.beforeClose.add(writeRest);
  try {
    return await lastValueFrom(observe(context.scope, () => writeAt(context, file, piece, position, appends)));
  } finally {
    if (context.scope.isOpen) file.beforeClose.delete(writeRest);
  }
}

/** A file gives no more than it has now, or a transfer into itself would never end. Those of /proc claim to be empty. */
async function leftIn(source: ByteInput, signal: AbortSignal): Promise<number> {
  if (!(source instanceof ByteChannel && source[CONTEXT].core.traits.sharesPosition && 'size$' in source))
    return Infinity;
  const file = source as unknown as SeekableByteChannel;
  const size = await result(file.size$(), signal);
  return size > 0 ? Math.max(size - file.position(), 0) : Infinity;
}

function checkRegion(position: number, count: number): void {
  checkCount('position', position);
  // Java's way to say "all" is Long.MAX_VALUE.
  if (!(typeof count === 'number' && count > Number.MAX_SAFE_INTEGER)) checkCount('count', count);
}

function checkedMoveOf(channel: ByteInput | ByteOutput, verb: 'read' | 'write'): Move {
  const name = verb === 'read' ? 'source' : 'target';
  const move = typeof channel?.isOpen === 'function' && moveOf(channel, verb);
  if (!move) throw badArgument(name, channel, `a channel with isOpen() and ${verb}$()`);
  if (!channel.isOpen()) throw new ClosedChannelException(`The ${name} of the transfer is closed.`);
  if (channel instanceof ByteChannel && verb === 'read') channel[CONTEXT].checkReadable();
  else if (channel instanceof ByteChannel) channel[CONTEXT].checkWritable();
  return move;
}

/** Does `work` when its turn comes among the file's operations. */
function inQueue<T>(context: ChannelContext, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const call$ = observe(context.scope, () => fileCall(context, work));
  return result(call$, signal);
}

/** Unsubscribes and rejects when `signal` fires. An operation's own `signal` would leave its channel in doubt. */
function result<T>(step$: Observable<T>, signal: AbortSignal): Promise<T> {
  signal.throwIfAborted();
  return lastValueFrom(step$.pipe(takeUntil(fromEvent(signal, 'abort'))));
}
