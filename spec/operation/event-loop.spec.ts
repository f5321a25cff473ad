import { Channels, withChannel } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { defer, type Observable, repeat, retry } from 'rxjs';

const aborted = AbortSignal.abort();
const ATTEMPTS = 20_000;

it.each<[string, () => Observable<unknown>]>([
  ['an interruptSignal that has fired', () => FileChannel.open$(__filename, { interruptSignal: aborted })],
  ['a bad option', () => FileChannel.open$(__filename, { maxLineLength: -1 })],
  [
    'an input in memory',
    () =>
      withChannel(
        defer(() => [Channels.newChannel(['a'])]),
        (channel) => channel.lines$(),
      ),
  ],
])('lets the event loop turn while a loop opens one channel after another, with %s', async (_, attempt) => {
  let attempts = 0;
  const loop = defer(() => (attempts++, attempt()))
    .pipe(retry(ATTEMPTS), repeat(ATTEMPTS))
    .subscribe({ error: () => {} });
  await new Promise((resolve) => setImmediate(resolve));
  loop.unsubscribe();
  expect(attempts).toBeLessThan(ATTEMPTS / 4);
});

it('needs no turn of the event loop for channels that are merely many', async () => {
  jest.useFakeTimers();
  try {
    for (let i = 0; i < 3000; i++) expect(await Channels.newChannel('a\n').readLine()).toBe('a');
  } finally {
    jest.useRealTimers();
  }
});
