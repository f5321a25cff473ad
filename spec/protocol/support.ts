import { type Claim, lines } from 'rx-channels';
import { testChannel, type TestChannelOptions } from 'rx-channels/testing';
import type { Observable, SchedulerLike } from 'rxjs';

export const LINES = lines();

/** A reply ends with `OK`. `RING` is no part of any. */
export const untilOk: Claim<string> = (line) => (line === 'RING' ? 'no' : line === 'OK' ? 'last' : 'more');

export function lineChannel(scheduler: SchedulerLike, input$: Observable<string>, options?: TestChannelOptions) {
  const channel = testChannel(scheduler, input$, options);
  return { channel, wire: channel.framed(LINES) };
}

/** Marble values: `a` is the line `a\n`, and so on. */
export const LINE = Object.fromEntries([...'abcdxyz'].map((letter) => [letter, `${letter}\n`]));

/** Marble values: `a` is the reply `['a']`, and so on. */
export const REPLY = Object.fromEntries([...'abcdxyz'].map((letter) => [letter, [letter]]));

export function signalAt(scheduler: SchedulerLike, frame: number) {
  const controller = new AbortController();
  scheduler.schedule(() => controller.abort(), frame);
  return controller.signal;
}
