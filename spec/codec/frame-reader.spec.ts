import { Channels, lengthPrefixed, lines, sse } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { errorOf, hex, one, record, turn } from '../support/values.js';

it('a decoder goes on dropping a frame after another has only looked at the input', async () => {
  const { channel, transport } = manualChannel();
  const framed = channel.framed(lengthPrefixed({ size: 1, maxLength: 2 }));
  transport.give(hex('05 01 07'));
  await errorOf(framed.read$());
  const looking = record(channel.framed(lines()).read$());
  await turn();
  looking.unsubscribe();
  transport.give(hex('01 07 07 01 09'));
  expect(await one(framed.read$())).toEqual(hex('09'));
});

it('a stream times out while input keeps coming that gives no value', async () => {
  function* comments() {
    yield 'data: a\n\n';
    for (let i = 0; i < 5_000_000; i++) yield ': ping\n';
  }
  const values$ = Channels.newChannel(comments()).framed(sse()).values$({ timeout: 1 });
  expect((await errorOf(values$)).name).toBe('InterruptedByTimeoutException');
});
