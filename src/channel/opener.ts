import { defer, type Observable } from 'rxjs';
import { Lifecycle } from '../core/lifecycle.js';
import { type ChannelOptions, settingsOf } from '../core/options.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { FailedOperation, observe, type OperationOptions } from '../operation/operation.js';
import { PromiseOperation } from '../operation/promise-operation.js';
import { Scope } from '../operation/scope.js';

/** The last argument of an opener. `timeout` and `signal` cover the opening only. */
export type OpenOptions = ChannelOptions & OperationOptions;

interface Abortable {
  abort(): void;
}

/**
 * The `$` form of opening a channel. The options are checked before anything is opened, and a channel that nobody is
 * left to receive is closed.
 *
 * @param open Its signal fires if the result is no longer wanted. If it rejects, it must have left nothing open.
 */
export function openChannel$<C extends Abortable>(
  options: OpenOptions | undefined,
  open: (signal: AbortSignal) => Promise<C>,
): Observable<C> {
  return defer(() => {
    let lifecycle: Lifecycle;
    try {
      // The opening has a lifecycle of its own, through which an interrupt or the group's shutdown can reach it.
      lifecycle = new Lifecycle(settingsOf(options), (handler) => handler.completed());
    } catch (error) {
      const scope = new Scope(new Dispatcher(undefined));
      return observe(scope, () => new FailedOperation<C>(scope, error));
    }
    const hooks = { discard: (channel: C) => channel.abort(), onEnd: () => lifecycle.close() };
    return observe(lifecycle, () => new PromiseOperation(lifecycle, open, hooks), options);
  });
}
