import { scriptedChannel, type ScriptStep, testOpener } from 'rx-channels/testing';
import { merge, type Observable, of, retry, timer } from 'rxjs';
import { mqtt } from '../../docs/examples/mqtt.js';
import { marbles, named } from '../support/marbles.js';
import { hex } from '../support/values.js';

const hears = (digits: string) => ({ expect: hex(digits) });
const says = (digits: string) => ({ send: hex(digits) });
const CONNECT = hears('10 0e 0004 4d515454 04 02 001e 0002 6d65');
const HELLO = [CONNECT, says('20 02 00 00')];
const SUBSCRIBE = hears('82 06 0001 0001 74 01');

// Without jitter, the first delay is one second.
beforeEach(() => jest.spyOn(Math, 'random').mockReturnValue(0));
afterEach(() => jest.restoreAllMocks());

function session(
  scripts: ScriptStep[][],
  use: (client: ReturnType<typeof mqtt>) => Observable<unknown>,
  [until, ...expected]: [number, string, object?, Error?],
) {
  marbles(({ scheduler, expectObservable, flush }) => {
    const brokers: ReturnType<typeof scriptedChannel>[] = [];
    const attempts = scripts.map((steps, i) => () => (brokers[i] = scriptedChannel(scheduler, steps)));
    const client = mqtt(testOpener(scheduler, attempts), 'me', 30, scheduler);
    expectObservable(use(client), `^ ${until - 1}ms !`).toBe(...expected);
    scheduler.schedule(() => client.connection.abort(), until + 1);
    flush();
    expect(brokers).toHaveLength(scripts.length);
    for (const broker of brokers) broker.verify();
  });
}

describe('the MQTT example', () => {
  it('publishes, and waits for the acknowledgement', () =>
    session(
      [[...HELLO, hears('32 07 0001 74 0001 6869'), { wait: 3 }, says('40 02 0001')]],
      (client) => client.publish$('t', 'hi'),
      [10, '---(a|)', { a: undefined }],
    ));

  it('acknowledges a message with QoS 1 after its handler, and one with QoS 0 not at all', () => {
    const seen: string[] = [];
    session(
      [[...HELLO, says('30 04 0001 74 61'), says('32 06 0001 74 0007 62'), hears('40 02 0007')]],
      (client) => client.consume$((topic, payload) => (seen.push(`${topic} ${payload}`), timer(2))),
      [10, '--a-(ab)', { a: 0, b: undefined }],
    );
    expect(seen).toEqual(['t a', 't b']);
  });

  it('subscribes again after a loss, and publishes again only through retry', () =>
    session(
      [
        [...HELLO, SUBSCRIBE, hears('32 06 0001 74 0002 61'), says('90 03 0001 01'), { end: true }],
        [...HELLO, SUBSCRIBE, hears('32 06 0001 74 0003 61'), says('90 03 0001 01'), hears('a2 05 0001 0001 74')],
      ],
      (client) => merge(client.subscribe$('t'), client.publish$('t', 'a').pipe(retry(1))),
      [2000, 'a 999ms a', { a: undefined }],
    ));

  it('pings, and takes a silent broker for lost', () =>
    session([[...HELLO, hears('32 05 0001 74 0001'), hears('c0 00')]], (client) => client.publish$('t', ''), [
      60_001,
      '60s #',
      undefined,
      named('ConnectionLostException'),
    ]));

  it('gives up when the broker refuses it', () =>
    session([[CONNECT, says('20 02 00 05')]], (client) => client.consume$(() => of(0)), [
      10,
      '#',
      {},
      new Error('Refused.'),
    ]));

  it('fails a subscription that the broker refuses', () =>
    session(
      [[...HELLO, SUBSCRIBE, says('90 03 0001 80'), hears('a2 05 0001 0001 74')]],
      (client) => client.subscribe$('t'),
      [10, '#', undefined, new Error('The broker has refused t.')],
    ));
});
