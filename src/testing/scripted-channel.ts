import { observeOn, type SchedulerLike } from 'rxjs';
import type { ScriptStep } from './script-step.js';
import { Script } from './script.js';
import { playedChannel, type TestChannel, type TestChannelOptions } from './test-channel.js';

/** A test channel whose peer follows a script. */
export interface ScriptedChannel extends TestChannel {
  /**
   * Throws if something was written that the script did not expect, or if the script has not been played to its end.
   * The error says what was expected, what was written, and at which frame. In a marble test, call it after `flush()`.
   */
  verify(): void;
}

/**
 * A real channel whose peer plays `steps` in order, in the time of `scheduler`. Without an `end` the input stays open.
 *
 * It does not matter how the output is cut into writes, unless `messages` is set: then each `send` and each `expect` of
 * data is one message. The first byte that departs from the script fails its write, the input, and `verify()`.
 */
export function scriptedChannel(
  scheduler: SchedulerLike,
  steps: readonly ScriptStep[],
  options?: Omit<TestChannelOptions, 'onWrite'>,
): ScriptedChannel {
  const script = new Script(scheduler, steps, options);
  // Through the scheduler, so that even an immediate reply comes after the write's own result.
  const input$ = script.input.pipe(observeOn(scheduler));
  const channel = playedChannel(scheduler, input$, options, script);
  channel.closed$.subscribe(() => script.stop());
  script.play();
  return Object.assign(channel, { verify: () => script.verify() });
}
