import { filter, firstValueFrom, mergeMap, range, ReplaySubject } from 'rxjs';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { selectorEcho$ } from '../../../docs/examples/selector-echo.js';
import { afterTest, LOOPBACK, owned } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

const COUNT = 2000;

test('the selector echo server holds 2,000 connections, and answers each with its own lines', async () => {
  const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
  const count$ = new ReplaySubject<number>(1);
  const serving = selectorEcho$(server).subscribe(count$);
  afterTest(() => serving.unsubscribe());
  const holds = (count: number) => firstValueFrom(count$.pipe(filter((held) => held === count)));

  const connect$ = SocketChannel.connect$(server.getLocalAddress()!);
  const clients = (await all(range(COUNT).pipe(mergeMap(() => connect$, 100)))).map(owned);
  await holds(COUNT);
  for (const round of [1, 2, 3]) {
    const lines = clients.map((_, index) => `client ${index}, round ${round}`);
    await Promise.all(clients.map((client, index) => one(client.writeLine$(lines[index]))));
    expect(await Promise.all(clients.map((client) => one(client.readLine$())))).toEqual(lines);
  }
  expect(await firstValueFrom(count$)).toBe(COUNT);

  await Promise.all(clients.map((client) => client.close()));
  await holds(0);
});
