import { bound } from '../../node/datagram/support.js';
import { one } from '../../support/values.js';
import { startReverser } from './datagram/reverser.js';

test('a JVM exchanges datagrams with us, unconnected and connected', async () => {
  const jvm = { host: '127.0.0.1', port: await startReverser('127.0.0.1') };
  const channel = await bound();
  for (const length of [0, 1, 1472, 65_507]) {
    const data = Uint8Array.from({ length }, (_, index) => index % 251);
    await one(channel.send$(data, jvm));
    expect(await one(channel.receive$())).toEqual({ data: data.reverse(), address: jvm });
  }
  await one(channel.connect$(jvm));
  await one(channel.write$('stressed'));
  expect(await one(channel.readLine$())).toBe('desserts');
});
