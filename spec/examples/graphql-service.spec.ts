import '@angular/compiler';
import { Injector } from '@angular/core';
import { scriptedChannel, type ScriptStep, testOpener } from 'rx-channels/testing';
import { map, type Observable, timer } from 'rxjs';
import { GRAPHQL, GraphQlService } from '../../docs/examples/graphql.service.js';
import { marbles, named } from '../support/marbles.js';

const hears = (message: object) => ({ expect: JSON.stringify(message) });
const says = (message: object) => ({ send: JSON.stringify(message) });
const HELLO = [hears({ type: 'connection_init' }), says({ type: 'connection_ack' })];
const ASKED = hears({ type: 'subscribe', id: '1', payload: { query: 'q' } });
const next = (data: string) => says({ type: 'next', id: '1', payload: { data } });

// Without jitter, the first delay is one second.
beforeEach(() => jest.spyOn(Math, 'random').mockReturnValue(0));
afterEach(() => jest.restoreAllMocks());

function session(
  scripts: ScriptStep[][],
  use: (service: GraphQlService) => Observable<unknown>,
  ...expected: [string, object?, Error?]
) {
  marbles(({ scheduler, expectObservable, flush }) => {
    const servers: ReturnType<typeof scriptedChannel>[] = [];
    const attempts = scripts.map(
      (steps, i) => () => (servers[i] = scriptedChannel(scheduler, steps, { messages: true })),
    );
    const socket = { provide: GRAPHQL, useValue: { open$: testOpener(scheduler, attempts), scheduler } };
    const injector = Injector.create({ providers: [socket, GraphQlService] });
    expectObservable(use(injector.get(GraphQlService)), '^ 1999ms !').toBe(...expected);
    scheduler.schedule(() => injector.destroy(), 2001);
    flush();
    expect(servers.map((server) => (server.verify(), server.isOpen()))).toEqual(scripts.map(() => false));
  });
}

describe('the GraphQL service', () => {
  it('runs a query, and answers a ping meanwhile', () =>
    session(
      [
        [
          ...HELLO,
          ASKED,
          says({ type: 'ping' }),
          hears({ type: 'pong' }),
          { wait: 2 },
          next('a'),
          says({ type: 'complete', id: '1' }),
        ],
      ],
      (service) => service.execute$('q'),
      '--(a|)',
    ));

  it("fails with the server's error", () =>
    session(
      [[...HELLO, ASKED, says({ type: 'error', id: '1', payload: [{ message: 'No.' }] })]],
      (service) => service.execute$('q'),
      '#',
      undefined,
      expect.objectContaining({ message: 'No.' }),
    ));

  it('does not send a mutation again after a loss', () =>
    session(
      [
        [...HELLO, ASKED, { end: true }],
        [...HELLO, { expectEnd: true }],
      ],
      (service) => service.execute$('q'),
      '#',
      undefined,
      named('ConnectionLostException'),
    ));

  it('makes a subscription again after a loss, and ends it when it is unsubscribed', () =>
    session(
      [
        [...HELLO, ASKED, next('a'), { end: true }],
        [...HELLO, ASKED, next('b'), hears({ type: 'complete', id: '1' })],
      ],
      (service) => service.subscribe$('q'),
      'a 999ms b',
    ));

  it('shows its state as a signal', () =>
    session(
      [[HELLO[0], { wait: 500 }, HELLO[1], { wait: 600 }, { end: true }]],
      (service) => timer(250, 600).pipe(map(() => service.state().status)),
      '250ms c 599ms o 599ms w',
      { c: 'connecting', o: 'open', w: 'waiting' },
    ));
});
