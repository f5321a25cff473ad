import { scriptedChannel, type ScriptStep } from 'rx-channels/testing';
import { of } from 'rxjs';
import { sendMail$ } from '../../docs/examples/smtp.js';
import { marbles, named } from '../support/marbles.js';

const MAIL = { from: 'a@example.org', to: 'b@example.org', subject: 'Hi', text: '.\n' };
const MESSAGE =
  'From: <a@example.org>\r\nTo: <b@example.org>\r\nSubject: =?utf-8?B?SGk=?=\r\nMIME-Version: 1.0\r\n' +
  'Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: base64\r\n\r\nLg0K\r\n.';

/** The server takes one frame to reply. */
const turn = (command: string, reply: string) => [{ expect: `${command}\r\n` }, { wait: 1 }, { send: `${reply}\r\n` }];
const HELLO = [{ send: '220 ready\r\n' }, ...turn('EHLO localhost', '250-mail\r\n250 STARTTLS')];
const UPGRADE = [...HELLO, ...turn('STARTTLS', '220 go ahead')];
const SENDER = [...turn('EHLO localhost', '250 mail'), ...turn('MAIL FROM:<a@example.org>', '250 OK')];

function session(
  mail: typeof MAIL,
  scripts: [plain: ScriptStep[], secure: ScriptStep[]],
  diagram: string,
  error?: Error,
) {
  marbles(({ scheduler, expectObservable, flush }) => {
    const [plain, secure] = scripts.map((steps) => scriptedChannel(scheduler, steps));
    const socket = Object.assign(plain, { startTls$: () => of(secure) });
    expectObservable(sendMail$(socket, mail)).toBe(diagram, { r: '250 queued' }, error);
    flush();
    plain.verify();
    secure.verify();
  });
}

describe('the SMTP example', () => {
  it('sends the mail after the upgrade', () => {
    const rest = [
      ...turn('RCPT TO:<b@example.org>', '250 OK'),
      ...turn('DATA', '354 go ahead'),
      ...turn(MESSAGE, '250 queued'),
      { expect: 'QUIT\r\n' },
    ];
    session(MAIL, [UPGRADE, [...SENDER, ...rest]], '-------(r|)');
  });

  it('goes no further without TLS', () => {
    const refusal = new Error('The mail server refused: 454 no TLS');
    session(MAIL, [[...HELLO, ...turn('STARTTLS', '454 no TLS')], []], '--#', refusal);
  });

  it('stops at a refused recipient', () => {
    const secure = [...SENDER, ...turn('RCPT TO:<b@example.org>', '550 unknown')];
    session(MAIL, [UPGRADE, secure], '-----#', new Error('The mail server refused: 550 unknown'));
  });

  it('gives up on a server that falls silent, or hangs up in mid-reply', () => {
    session(MAIL, [[], []], '30s #', named('InterruptedByTimeoutException'));
    session(MAIL, [[{ send: '220-more\r\n' }, { wait: 1 }, { end: true }], []], '-#', named('EOFException'));
  });

  it.each(['b@example.org>\r\nRSET', 'b@example.org\n', 'b'])('sends nothing for the address %j', (to) => {
    const error = new Error(`${JSON.stringify(to)} is not an address of the form name@host.`);
    session({ ...MAIL, to }, [[], []], '#', error);
  });
});
