// An SMTP client. It sends nothing but its greeting until STARTTLS has succeeded.
import { type ByteChannel, type Exchange, lines } from 'rx-channels';
import type { TlsClientOptions } from 'rx-channels/node';
import { concat, concatMap, defer, first, ignoreElements, type Observable, repeat, tap } from 'rxjs';

export type Mail = { from: string; to: string; subject: string; text: string };

/** A `SocketChannel`, or a test's stand-in. */
type Socket = ByteChannel & { startTls$(options?: TlsClientOptions): Observable<ByteChannel> };

const LINES = lines({ terminated: true });

/** Reads a reply, all of whose lines but the last have a hyphen after the code. Fails unless it starts with `code`. */
function expect$(io: Exchange, code: string): Observable<string> {
  return io
    .framed(LINES)
    .read$()
    .pipe(
      repeat(),
      first((line) => line[3] !== '-'),
      tap((line) => {
        if (!line.startsWith(code)) throw new Error(`The mail server refused: ${line}`);
      }),
    );
}

function say$(io: Exchange, text: string, code: string): Observable<string> {
  return io.write$(`${text}\r\n`).pipe(concatMap(() => expect$(io, code)));
}

function mailbox(address: string): string {
  if (/^[\w.+'=-]+@[a-z\d.-]+$/i.test(address)) return `<${address}>`;
  throw new Error(`${JSON.stringify(address)} is not an address of the form name@host.`);
}

/** In Base64, no text can add a header or end the message early. */
function compose({ from, to, subject, text }: Mail): string {
  const base64 = (part: string): string => Buffer.from(part).toString('base64');
  const words = (subject.match(/.{1,9}/gsu) ?? []).map((part) => `=?utf-8?B?${base64(part)}?=`);
  return [
    `From: ${mailbox(from)}\r\nTo: ${mailbox(to)}\r\nSubject: ${words.join('\r\n ')}`,
    'MIME-Version: 1.0\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: base64\r\n',
    ...(base64(text.replace(/\r?\n/g, '\r\n')).match(/.{1,76}/g) ?? []),
  ].join('\r\n');
}

/** Sends one mail on a new connection, and emits the server's receipt. */
export function sendMail$(socket: Socket, mail: Mail, tls?: TlsClientOptions): Observable<string> {
  return defer(() => {
    const message = compose(mail);
    const greet = (io: Exchange): Observable<string> =>
      concat(expect$(io, '220'), say$(io, 'EHLO localhost', '250'), say$(io, 'STARTTLS', '220'));
    const send = (io: Exchange): Observable<string> =>
      concat(
        say$(io, 'EHLO localhost', '250'),
        say$(io, `MAIL FROM:${mailbox(mail.from)}`, '250'),
        say$(io, `RCPT TO:${mailbox(mail.to)}`, '25'),
        say$(io, 'DATA', '354'),
        say$(io, `${message}\r\n.`, '250'),
        io.write$('QUIT\r\n').pipe(ignoreElements()),
      );
    return socket.exchange$(greet).pipe(
      concatMap(() => socket.startTls$(tls)),
      concatMap((secure) => secure.exchange$(send)),
    );
  });
}
