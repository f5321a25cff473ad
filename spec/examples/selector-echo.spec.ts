import { randomBytes } from 'node:crypto';
import { filter, firstValueFrom, ReplaySubject } from 'rxjs';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { selectorEcho$ } from '../../docs/examples/selector-echo.js';
import { afterTest, LOOPBACK, owned } from '../support/resources.js';
import { all, one } from '../support/values.js';

async function start() {
  const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
  const count$ = new ReplaySubject<number>(1);
  const serving = selectorEcho$(server).subscribe(count$);
  afterTest(() => serving.unsubscribe());
  return {
    serving,
    connect: async () => owned(await one(SocketChannel.connect$(server.getLocalAddress()!))),
    holds: (count: number) => firstValueFrom(count$.pipe(filter((held) => held === count))),
  };
}

describe('the selector echo server', () => {
  it('serves others while one client does not read, and then gives that one every byte', async () => {
    const { connect } = await start();
    const [slow, other] = [await connect(), await connect()];
    const sent = randomBytes(24 << 20);
    slow.write$(sent).subscribe();
    slow.shutdownOutput$().subscribe();
    for (let before = -1, round = 0; slow.unsent !== before || round < 20; round++) {
      before = slow.unsent;
      await one(other.writeLine$(`round ${round}`));
      expect(await one(other.readLine$())).toBe(`round ${round}`);
    }
    expect(slow.unsent).toBeGreaterThan(0);
    expect(Buffer.concat(await all(slow.chunks$())).equals(sent)).toBe(true);
  });

  it('lets go of a client that resets, and of all when it is unsubscribed', async () => {
    const { connect, holds, serving } = await start();
    const [rude, polite] = [await connect(), await connect()];
    await holds(2);
    await one(rude.write$('x'));
    rude.abort();
    await holds(1);
    serving.unsubscribe();
    expect(await one(polite.read$())).toBeNull();
  });
});
