import { queueScheduler } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { bytes, errorOf } from '../support/values.js';

it('options for a Future are refused, and point to the $ form', () => {
  const { channel } = manualChannel();
  expect(() => Reflect.apply(channel.readLine, channel, [{ timeout: 1 }])).toThrow('The $ form takes options');
});

it("a Future's get can give up at once, under queueScheduler too", async () => {
  const { channel, transport } = manualChannel({ scheduler: queueScheduler });
  const line = channel.readLine();
  expect((await errorOf(line.get(0))).name).toBe('TimeoutException');
  transport.give(bytes('a\n'));
  expect(await line).toBe('a');
});
