import { type ByteChannel, type Connection, lines, reconnecting, type ReconnectingOptions } from 'rx-channels';
import { testChannel, type TestChannelOptions, testOpener } from 'rx-channels/testing';
import { map, type Observable, type SchedulerLike } from 'rxjs';
import { named } from '../support/marbles.js';

// The protocol of these tests has a message a line. `?1` is a call, `1=a` is its reply, and any other line is an event.
export const LINES = lines();
export const replyId = (line: string) => /^(\w+)=/.exec(line)?.[1];
export const ask = (id: number) => `?${id}`;
export const cancel = (id: number) => `cancel ${id}`;
export const isEnd = (line: string) => line.endsWith('=end');

export const TIMEOUT = named('InterruptedByTimeoutException');
export const LOST = named('ConnectionLostException');
export const CLOSED = named('AsynchronousCloseException');
export const OVERFLOW = named('BufferOverflowException');

/** Marble values: `1` is the reply to call 1, and a letter is an event. */
export const ITEM: Record<string, string> = Object.fromEntries([
  ...[...'12345'].map((id) => [id, `${id}=ok`]),
  ...[...'abcxyz'].map((letter) => [letter, letter]),
]);

/** Marble values: the lines of `ITEM` as input. */
export const INPUT = Object.fromEntries(Object.entries(ITEM).map(([key, line]) => [key, `${line}\n`]));

/** Marble values: each status by its first letter, but `x` for `'closed'`. */
export const STATUS = { i: 'idle', c: 'connecting', o: 'open', w: 'waiting', x: 'closed' };

export const status$ = (connection: Pick<Connection<unknown>, 'state$'>) =>
  connection.state$.pipe(map(({ status }) => status));

/** A megabyte that is one event. Seventeen are over the limit of what is kept. */
export const bigEvents = (count: number) =>
  Array.from({ length: count }, (_, i) => `${String(i).padEnd(2 ** 20, '.')}\n`).join('');

/** Plays one peer after another. `sent` has an entry `frame peer line` for each line that was written to any of them. */
export function peers(scheduler: SchedulerLike) {
  const sent: string[] = [];
  let count = 0;
  const peer = (input$: Observable<string>, options?: TestChannelOptions) => {
    const name = 'ABCDEF'[count++];
    return () => {
      const channel = testChannel(scheduler, input$, options);
      channel.writtenText$.subscribe((text) =>
        sent.push(...text.split('\n').flatMap((line) => (line ? `${scheduler.now()} ${name} ${line}` : []))),
      );
      return channel;
    };
  };
  const connect = (attempts: (ByteChannel | Error | (() => ByteChannel))[], options?: ReconnectingOptions<string>) =>
    reconnecting(testOpener(scheduler, attempts), LINES, {
      scheduler,
      replyId,
      retryDelay: 10,
      jitter: false,
      ...options,
    });
  return { sent, peer, connect };
}
