import { type ByteChannel } from 'rx-channels';
import { defer, type Observable } from 'rxjs';
import { channelOf } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { errorOf } from '../support/values.js';

describe('a bad argument is named', () => {
  it.each<[string, (channel: ByteChannel) => Observable<unknown>]>([
    ['options', (c) => c.readLine$(5 as never)],
    ['timeout', (c) => c.readLine$({ timeout: -1 })],
    ['signal', (c) => c.readLine$({ signal: {} as never })],
    ['project', (c) => c.lines$().pullMap(5 as never)],
    ['concurrency', (c) => c.lines$().pullMap(() => [], 0)],
    ['codec', (c) => defer(() => c.framed({} as never).read$())],
  ])('%s', async (name, start) => {
    expect(String(await errorOf(start(channelOf([]))))).toContain(`IllegalArgumentException: ${name} must be`);
  });
});

it('an array of strings points to writeAll$', async () => {
  expect((await errorOf(manualChannel().channel.write$(['a'] as never))).message).toContain('writeAll$');
});

it('read$ keeps its options when its target is undefined', async () => {
  const read$ = manualChannel().channel.read$(undefined as never, { timeout: 1 });
  expect((await errorOf(read$)).name).toBe('InterruptedByTimeoutException');
});
