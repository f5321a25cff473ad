import type { Observable } from 'rxjs';
import type { ChannelContext } from '../core/channel-context.js';
import type { Lifecycle } from '../core/lifecycle.js';
import { WriteOperation } from '../core/write-operation.js';
import { checkRange } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import { IllegalArgumentException, ReadPendingException, WritePendingException } from '../errors/state.js';
import { checkHandler, type CompletionHandler } from '../operation/completion-handler.js';
import { type Future, futureOf, millisOf } from '../operation/future.js';
import type { LinkedQueue } from '../operation/linked-queue.js';
import { FailedOperation, observe, type Operation } from '../operation/operation.js';
import type { TimeUnit } from '../operation/time-unit.js';
import { PendingReplies } from '../protocol/pending-replies.js';

/** The last arguments of an operation in its completion-handler form. */
export type HandlerArguments<V, A> =
  | [attachment: A, handler: Inline<CompletionHandler<V, A>>]
  | [timeout: number, unit: TimeUnit, attachment: A, handler: Inline<CompletionHandler<V, A>>];

/** Lets a handler that is written in place pass `this` on, which would otherwise be typed as a `TimeUnit` too. */
type Inline<H> = H & ThisType<H>;

/**
 * Starts an operation in one of Java's forms. As there, a mistake of the caller's is thrown, and a failure of I/O goes
 * to the Future or the handler.
 *
 * @param args What follows the operation's own arguments: nothing for a Future, else `[timeout, unit,] attachment, handler`.
 * @param checkOverlap Throws the pending exception, if another operation of this kind waits.
 */
export function callAsJava<T>(
  lifecycle: Lifecycle,
  args: readonly unknown[],
  prepare: () => Operation<T>,
  checkOverlap?: () => void,
): Future<T> | void {
  if (args.length === 1) {
    throw new IllegalArgumentException(
      'This form takes an attachment and a handler, or neither. The $ form takes options.',
    );
  }
  if (args.length > 0) checkHandler(args[args.length > 2 ? 3 : 1] as CompletionHandler<T>);
  const timeout = args.length > 2 ? millisOf(args[0] as number, args[1] as TimeUnit) : 0;
  let operation: Operation<T>;
  try {
    operation = prepare();
  } catch (error) {
    if (!(error instanceof IOException)) throw error;
    operation = new FailedOperation(lifecycle, error);
  }
  checkOverlap?.();
  if (args.length === 0) return futureOf(operation, lifecycle.dispatcher, () => lifecycle.close());
  const result$ = observe(lifecycle, () => operation, { timeout });
  callHandler(lifecycle, result$, args.slice(-2));
}

/** Starts a read in one of Java's forms. A one-shot read, an exchange or a request that waits is overlap; a stream is not. */
export function readAsJava<T>(context: ChannelContext, args: unknown[], prepare: () => Operation<T>): Future<T> | void {
  const { core, reads } = context;
  return callAsJava(core.lifecycle, args, prepare, () => {
    const isPending = isAnyQueued(context, reads.operations, (operation) => operation.serve !== undefined);
    if (isPending || PendingReplies.of(core).hasLiveRequests) throw new ReadPendingException(pendingMessage('read'));
  });
}

export function writeAsJava<T>(
  context: ChannelContext,
  args: unknown[],
  prepare: () => Operation<T>,
): Future<T> | void {
  const { core, writes } = context;
  return callAsJava(core.lifecycle, args, prepare, () => {
    const isPending = isAnyQueued(
      context,
      writes.operations,
      (operation) => operation instanceof WriteOperation && operation.isOverlap,
    );
    if (isPending || writes.openWrites.size > 0) throw new WritePendingException(pendingMessage('write'));
  });
}

/** A file's one queue holds both directions, so there only the operations of the same kind count. */
function isAnyQueued<T>(
  { core }: ChannelContext,
  queue: LinkedQueue<T>,
  isSameKind: (operation: T) => boolean,
): boolean {
  return !queue.isEmpty && (!core.traits.sharesPosition || queue.toArray().some(isSameKind));
}

function pendingMessage(verb: string): string {
  return `Another ${verb} has not finished. Wait for it, or use ${verb}$(), which queues.`;
}

/** Subscribes to an operation, which emits once or errors, for an attachment and a handler. */
export function callHandler<T>(lifecycle: Lifecycle, result$: Observable<T>, args: readonly unknown[]): void {
  const [attachment, handler] = args as [unknown, CompletionHandler<T, unknown>];
  const { group } = lifecycle.settings;
  checkHandler(handler);
  if (group?.isTerminated()) group.checkOpen();
  // Not `toCompletionHandler`, whose operators would be in every bundle.
  result$.subscribe({
    next: (result) => handler.completed(result, attachment),
    error: (error: Error) => handler.failed(error, attachment),
  });
}

/** Applies the `offset` and `length` that may follow an array of buffers. Returns the buffers and the other arguments. */
export function sliceBuffers<B>(buffers: B | readonly B[], args: unknown[]): [B | readonly B[], unknown[]] {
  const [offset, length] = args;
  if (!Array.isArray(buffers) || typeof offset !== 'number' || typeof length !== 'number') return [buffers, args];
  checkRange(offset, length, buffers.length);
  return [buffers.slice(offset, offset + length) as B[], args.slice(2)];
}
