// A NATS client. In verbose mode each command gets +OK or -ERR, and messages and pings arrive between those replies.
import { type ByteChannel, type Claim, type Codec, type FramedChannel, NEED_MORE } from 'rx-channels';
import { concatMap, defer, filter, finalize, ignoreElements, map, merge, noop, type Observable } from 'rxjs';

/** A line from the server, and after `MSG` its payload. */
type Frame = { verb: string; words: string[]; text: string };

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

const protocol: Codec<Frame, string> = {
  decoder: () => ({
    decode(input) {
      const line = input.takeLine({ terminated: true });
      if (line === NEED_MORE) return NEED_MORE;
      const [verb, ...words] = line.trim().split(/[ \t]+/);
      if (verb !== 'MSG') return { verb, words, text: '' };
      const size = Number(words.at(-1));
      if (input.size < size + 2) return NEED_MORE;
      return { verb, words, text: utf8.decode(input.take(size + 2).subarray(0, size)) };
    },
  }),
  encode: (command) => `${command}\r\n`,
};

const isReply: Claim<Frame> = ({ verb }) => (verb === '+OK' || verb === '-ERR' ? 'last' : 'no');

function checkSubject(subject: string): string {
  if (/^[^\s\p{Cc}]+$/u.test(subject)) return subject;
  throw new Error(`${JSON.stringify(subject)} is no subject: it is empty, or has spaces or control characters.`);
}

export class Nats {
  readonly #wire: FramedChannel<Frame, string>;
  #lastId = 0;

  private constructor(channel: ByteChannel) {
    this.#wire = channel.framed(protocol);
    // Every plain subscriber of values$ gets every frame. A failure reaches the others too, so it is ignored here.
    const pings$ = this.#wire.values$().pipe(filter(({ verb }) => verb === 'PING'));
    pings$.pipe(concatMap(() => this.#wire.write$('PONG'))).subscribe({ error: noop });
  }

  static connect$(channel: ByteChannel): Observable<Nats> {
    return defer(() => {
      const nats = new Nats(channel);
      return nats.#send$('CONNECT {"verbose":true}').pipe(map(() => nats));
    });
  }

  /** Emits once the server has taken the message. */
  publish$(subject: string, text: string): Observable<void> {
    return defer(() => this.#send$(`PUB ${checkSubject(subject)} ${Buffer.byteLength(text)}\r\n${text}`));
  }

  /** The messages on `subject`, which may have wildcards. */
  subscribe$(subject: string): Observable<{ subject: string; text: string }> {
    return defer(() => {
      const id = String(++this.#lastId);
      return merge(this.#wire.values$(), this.#send$(`SUB ${checkSubject(subject)} ${id}`).pipe(ignoreElements())).pipe(
        filter(({ verb, words }) => verb === 'MSG' && words[1] === id),
        map(({ words, text }) => ({ subject: words[0], text })),
        finalize(() => this.#send$(`UNSUB ${id}`).subscribe({ error: noop })),
      );
    });
  }

  #send$(command: string): Observable<void> {
    return this.#wire.request$(command, isReply, { timeout: 5000 }).pipe(
      map(([{ verb, words }]) => {
        if (verb === '-ERR') throw new Error(`NATS refused: ${words.join(' ')}`);
      }),
    );
  }
}
