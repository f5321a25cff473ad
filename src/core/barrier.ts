import { UnsupportedOperationException } from '../errors/state.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import { Operation } from '../operation/operation.js';
import type { Turn } from '../stream/read-queue.js';
import type { Port } from './channel-core.js';
import type { Output } from './outbound.js';

/**
 * Takes a turn among the writes, and has the transport to itself once all before it has been taken. Whatever follows
 * waits until `action` has answered, even if the operation is abandoned.
 */
export class Chore<T> extends Operation<T> implements Turn {
  protected readonly port: Port;
  readonly #action: (handler: CompletionHandler<T>) => void;
  #isDue: (() => boolean) | undefined;

  constructor(port: Port, action: (handler: CompletionHandler<T>) => void) {
    super(port.scope);
    this.port = port;
    this.#action = action;
  }

  advance(): boolean {
    const { output } = this.port.engine;
    if (!output.isIdle || this.#isDue?.() === false) return false;
    output.perform(
      'lent',
      this.#action,
      (result) => this.succeed(result),
      (error) => this.fail(error),
    );
    return true;
  }

  /** Makes it follow the writes before it to their last item, even those that still wait for their sources. */
  protected awaitFeeders(): void {
    this.#isDue = this.port.awaitFeeders();
  }

  protected enqueue(): void {
    this.join<Turn>(this.port.writes);
  }
}

export function flush(port: Port): Operation<void> {
  const { transport, output } = port.engine;
  port.checkWritable();
  return new Chore(port, (handler) => {
    output.checkFailure();
    if (transport.flush && !output.isShutDown) callTransport(output, (done) => transport.flush!(done), handler);
    else handler.completed();
  });
}

/** Ends the output after all the writes before it, including those that still wait for their sources. */
export class Shutdown extends Chore<void> {
  constructor(port: Port) {
    const { transport, output } = port.engine;
    super(port, (handler) => {
      output.checkFailure();
      if (output.isShutDown) return handler.completed();
      output.isShutDown = true;
      callTransport(output, (done) => transport.shutdownOutput!(done), handler);
    });
    port.checkWritable();
    this.awaitFeeders();
    if (transport.shutdownOutput || !port.scope.isOpen) return;
    throw new UnsupportedOperationException('This channel cannot end its output alone. Close it instead.');
  }
}

type Done = CompletionHandler<void>;

/** A failure of the transport's breaks the output, whether it is reported or thrown. */
function callTransport(output: Output, call: (done: Done) => void, handler: Done): void {
  const failed = (error: Error): void => {
    output.fail(error);
    handler.failed(error);
  };
  attempt(call, () => handler.completed(), failed);
}
