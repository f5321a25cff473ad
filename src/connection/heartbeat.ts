import { noop } from 'rxjs';
import { InterruptedByTimeoutException } from '../errors/io.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import { Countdown, type SilenceWatch } from './countdown.js';
import type { Endpoint } from './endpoint.js';
import type { HeartbeatOptions } from './interfaces.js';

/** Sends a message on one channel whenever either direction has been quiet, and reports a peer that stays silent. */
export class Heartbeat<In, Out> {
  readonly #options: HeartbeatOptions<Out>;
  readonly #endpoint: Endpoint<In, Out>;
  readonly #silence: SilenceWatch;
  readonly #noOutput: Countdown;
  readonly #noInput: Countdown;
  /** Whether the last one is still waiting for room in the output. A second would be of no use then. */
  #isQueued = false;

  constructor(
    options: HeartbeatOptions<Out>,
    endpoint: Endpoint<In, Out>,
    dispatcher: Dispatcher,
    silence: SilenceWatch,
    onTimeout: (error: Error) => void,
  ) {
    const { every, timeout } = options;
    this.#options = options;
    this.#endpoint = endpoint;
    this.#silence = silence;
    if (timeout) silence.after(timeout, () => onTimeout(timedOut(timeout)));
    this.#noInput = silence.after(every, () => this.#beat());
    this.#noOutput = new Countdown(dispatcher, every, () => this.#beat());
    this.#noOutput.start();
    endpoint.context.core.outbound.listen({ onWriteStarted: () => this.#noOutput.restart(), onProgress: noop });
  }

  /** The timers of the input end with their `SilenceWatch`. */
  cancel(): void {
    this.#noOutput.cancel();
  }

  #beat(): void {
    const endpoint = this.#endpoint;
    this.#noOutput.restart();
    if (this.#silence.isReading) this.#noInput.restart();
    if (this.#isQueued) return;
    this.#isQueued = true;
    const done = (): void => void (this.#isQueued = false);
    endpoint.post(() => this.#options.message(endpoint.ids.spare()), { onWriteSent: done, onWriteFailed: done });
  }
}

function timedOut(timeout: number): Error {
  return new InterruptedByTimeoutException(`No input for ${timeout} ms (the heartbeat's timeout).`);
}
