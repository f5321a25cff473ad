import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { testChannel } from 'rx-channels/testing';
import { NEVER, of } from 'rxjs';
import { chat$, LIMITS } from '../../docs/examples/chat.js';
import { manualChannel } from '../support/manual-transport.js';
import { marbles } from '../support/marbles.js';
import { afterTest, LOOPBACK, owned } from '../support/resources.js';
import { one, record } from '../support/values.js';

describe('the chat example', () => {
  it('passes lines to the others as plain text, and closes a guest who leaves', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const first = testChannel(scheduler, cold('-a---|', { a: 'hi\x1b[2J\n' }));
      const second = testChannel(scheduler, cold('---b---b', { b: 'hello\n' }));
      expectObservable(chat$(of(first, second))).toBe('');
      expectObservable(first.writtenText$).toBe(' ---b-|', { b: 'guest 2: hello\n' });
      expectObservable(second.writtenText$).toBe('-a', { a: 'guest 1: hi [2J\n' });
    }));

  it('drops a guest who stops reading, and holds up nobody', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const talker = testChannel(scheduler, cold('-a-a 6s a', { a: 'hi\n' }));
      const stalled = manualChannel({ scheduler, writeBufferSize: 0 });
      const reader = testChannel(scheduler, NEVER);
      expectObservable(chat$(of(talker, stalled.channel, reader))).toBe('- 5s d', {
        d: 'guest 2 was dropped: InterruptedByTimeoutException',
      });
      expectObservable(reader.writtenText$).toBe('-a-a 6s a', { a: 'guest 1: hi\n' });
      flush();
      expect(stalled.transport.calls).toEqual(['abort', 'close']);
    }));

  it('drops a guest whose line is too long', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const guest = testChannel(scheduler, cold('-a', { a: 'x'.repeat(5000) }), LIMITS);
      expectObservable(chat$(of(guest))).toBe('-(d|)', { d: 'guest 1 was dropped: LineTooLongException' });
    }));

  it('drops a real socket that is too far behind, while another gets every line', async () => {
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK, LIMITS)));
    const join = async () => {
      const client = owned(await one(SocketChannel.connect$(server.getLocalAddress()!)));
      return [client, owned(await one(server.accept$()))];
    };
    const [[talker, first], [, second], [reader, third]] = [await join(), await join(), await join()];
    const dropped = record(chat$(of(first, second, third)));
    afterTest(dropped.unsubscribe);

    const line = 'x'.repeat(4000);
    for (let count = 0; count < 10_000 && dropped.values.length === 0; count++) {
      await one(talker.writeLine$(line));
      if ((await reader.readLine()) !== `guest 1: ${line}`) throw new Error(`Line ${count} was damaged.`);
    }
    expect(dropped.values).toEqual([expect.stringMatching(/^guest 2 was dropped/)]);
    expect([first, second, third].map((guest) => guest.isOpen())).toEqual([true, false, true]);
  });
});
