import '@angular/compiler';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { Injector } from '@angular/core';
import { buildSchema } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { eachValueFrom } from 'rx-channels';
import { webSocketChannel$ } from 'rx-channels/web';
import { BehaviorSubject, first, forkJoin, map, ReplaySubject, Subject } from 'rxjs';
import { WebSocket, WebSocketServer } from 'ws';
import { GRAPHQL, GraphQlService } from '../../../docs/examples/graphql.service.js';
import { afterTest, LOOPBACK } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';

const schema = buildSchema(`
  type Query { double(n: Int!): Int }
  type Mutation { pay: Int }
  type Subscription { price: Int, count(to: Int!): Int }
`);

async function setUp() {
  const price$ = new BehaviorSubject(1);
  const payments$ = new ReplaySubject<void>();
  const completed$ = new Subject<void>();
  const roots = {
    query: { double: ({ n }: { n: number }) => 2 * n },
    mutation: { pay: () => new Promise(() => payments$.next()) },
    subscription: {
      price: () => eachValueFrom(price$.pipe(map((price) => ({ price })))),
      async *count({ to }: { to: number }) {
        for (let count = 1; count <= to; count++) yield { count };
      },
    },
  };
  const server = new WebSocketServer(LOOPBACK);
  useServer({ schema, roots, onComplete: () => completed$.next() }, server);
  await once(server, 'listening');
  const cutOff = () => server.clients.forEach((socket) => socket.terminate());
  afterTest(() => (cutOff(), new Promise((resolve) => server.close(resolve))));

  const url = `ws://${LOOPBACK.host}:${(server.address() as AddressInfo).port}`;
  const open$ = webSocketChannel$(url, { protocols: 'graphql-transport-ws', WebSocket });
  const injector = Injector.create({ providers: [{ provide: GRAPHQL, useValue: { open$ } }, GraphQlService] });
  afterTest(() => injector.destroy());
  return { service: injector.get(GraphQlService), price$, payments$, completed$, cutOff };
}

describe('the GraphQL service, against graphql-ws', () => {
  it('runs 300 queries at once, a subscription that ends, and a query that is refused', async () => {
    const { service } = await setUp();
    const numbers = [...Array(300).keys()];
    const double$ = (n: number) => service.execute$('query ($n: Int!) { double(n: $n) }', { n });
    expect(await one(forkJoin(numbers.map(double$)))).toEqual(numbers.map((n) => ({ double: 2 * n })));
    expect(await all(service.subscribe$('subscription { count(to: 3) }'))).toEqual(
      [1, 2, 3].map((count) => ({ count })),
    );
    expect((await errorOf(service.execute$('{ nothing }'))).message).toContain('Cannot query field "nothing"');
    expect(service.state()).toEqual({ status: 'open' });
  });

  it('subscribes again after a loss, and does not pay twice', async () => {
    const { service, price$, payments$, completed$, cutOff } = await setUp();
    const prices = eachValueFrom(service.subscribe$('subscription { price }'));
    expect((await prices.next()).value).toEqual({ price: 1 });
    const payment = errorOf(service.execute$('mutation { pay }'));
    await one(payments$.pipe(first()));

    cutOff();
    expect((await payment).name).toBe('ConnectionLostException');
    price$.next(2);
    expect((await prices.next()).value).toEqual({ price: 2 });
    expect(service.state()).toEqual({ status: 'open' });

    const stopped = one(completed$.pipe(first()));
    await prices.return!();
    await stopped;
    await one(service.execute$('{ double(n: 1) }'));
    payments$.complete();
    expect(await all(payments$)).toHaveLength(1);
  });
});
