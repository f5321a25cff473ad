// A Redis client. Commands pipeline, and one that is abandoned or times out never shifts another's reply.
import { type ByteChannel, type ByteSource, type Codec, NEED_MORE, type OperationOptions } from 'rx-channels';
import { map, type Observable } from 'rxjs';

export type Reply = string | number | null | Error | Reply[];

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Takes one value of RESP2. On `NEED_MORE`, the channel puts back all that was taken. */
function decode(input: ByteSource): Reply | typeof NEED_MORE {
  const line = input.takeLine({ terminated: true });
  if (line === NEED_MORE) return NEED_MORE;
  const [type, rest] = [line[0], line.slice(1)];
  if (type === '+') return rest;
  if (type === '-') return new Error(rest);
  const number = Number(rest);
  if (!/^[:$*]-?\d+$/.test(line)) throw new Error(`${JSON.stringify(line)} is no reply of Redis.`);
  if (type === ':') return number;
  if (number < 0) return null;
  if (type === '$') {
    if (input.size < number + 2) return NEED_MORE;
    const text = utf8.decode(input.take(number));
    input.skip(2);
    return text;
  }
  const items: Reply[] = [];
  while (items.length < number) {
    const item = decode(input);
    if (item === NEED_MORE) return NEED_MORE;
    items.push(item);
  }
  return items;
}

const resp: Codec<Reply, string[]> = {
  decoder: () => ({ decode }),
  // Each word goes with its length, so nothing in it can pass for a command.
  encode: (words) =>
    `*${words.length}\r\n${words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`).join('')}`,
};

/** Sends a command, such as `['GET', key]`, and emits its reply. An error reply fails it. */
export function redis$(
  channel: ByteChannel,
  command: [string, ...string[]],
  options: OperationOptions = {},
): Observable<Reply> {
  return channel
    .framed(resp)
    .request$(command, options)
    .pipe(
      map(([reply]) => {
        if (reply instanceof Error) throw reply;
        return reply;
      }),
    );
}
