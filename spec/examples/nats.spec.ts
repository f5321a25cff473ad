import { scriptedChannel, type ScriptStep } from 'rx-channels/testing';
import { concatMap, merge, type Observable, take } from 'rxjs';
import { Nats } from '../../docs/examples/nats.js';
import { marbles } from '../support/marbles.js';

function session(steps: ScriptStep[], use: (nats: Nats) => Observable<unknown>, ...expected: [string, object, Error?]) {
  marbles(({ scheduler, expectObservable, flush }) => {
    const hello = [{ send: 'INFO {} \r\n' }, { expect: 'CONNECT {"verbose":true}\r\n' }, { send: '+OK\r\n' }];
    const channel = scriptedChannel(scheduler, [...hello, ...steps]);
    expectObservable(Nats.connect$(channel).pipe(concatMap(use))).toBe(...expected);
    flush();
    channel.verify();
  });
}

describe('the NATS example', () => {
  it('tells messages and pings from the replies that they come between', () =>
    session(
      [
        { expect: 'SUB news.* 1\r\nPUB news.a 5\r\n+OK\r\n\r\n' },
        { wait: 2 },
        { send: '+OK\r\nMSG news.a 1 5\r\n+OK\r\n\r\nPING\r\n' },
        { expect: 'PONG\r\n' },
        { wait: 2 },
        { send: 'MSG other 2 0\r\n\r\n+OK\r\n' },
        { wait: 2 },
        { send: 'MSG news.b 1 inbox 2\r\né\r\n' },
        { expect: 'UNSUB 1\r\n' },
        { send: '+OK\r\n' },
      ],
      (nats) => merge(nats.subscribe$('news.*').pipe(take(2)), nats.publish$('news.a', '+OK\r\n')),
      '--a-p-(b|)',
      { a: { subject: 'news.a', text: '+OK\r\n' }, p: undefined, b: { subject: 'news.b', text: 'é' } },
    ));

  it('fails a command that the server refuses', () =>
    session(
      [{ expect: 'PUB secret 0\r\n\r\n' }, { wait: 1 }, { send: "-ERR 'Permissions Violation'\r\n" }],
      (nats) => nats.publish$('secret', ''),
      '-#',
      {},
      new Error("NATS refused: 'Permissions Violation'"),
    ));

  it.each(['', 'a b', 'a\r\nPING'])('sends nothing for the subject %j', (subject) => {
    const error = expect.objectContaining({ message: expect.stringContaining('is no subject') });
    session([], (nats) => nats.publish$(subject, ''), '#', {}, error);
    session([], (nats) => nats.subscribe$(subject), '#', {}, error);
  });
});
