// A Redis client. Commands pipeline, and one that is abandoned or times out never shifts another's reply.
import { type ByteChannel, type Codec, type OperationOptions, type StepInput, stepwise } from 'rx-channels';
import { map, type Observable } from 'rxjs';

export type Reply = string | number | null | Error | Reply[];

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Takes one value of RESP2. Each `yield*` waits for its input, so a long reply is parsed only once. */
function* parse(input: StepInput): Generator<unknown, Reply> {
  const line = yield* input.line();
  const [type, rest] = [line[0], line.slice(1)];
  if (type === '+') return rest;
  if (type === '-') return new Error(rest);
  const number = Number(rest);
  if (!/^[:$*]-?\d+$/.test(line)) throw new Error(`${JSON.stringify(line)} is no reply of Redis.`);
  if (type === ':') return number;
  if (number < 0) return null;
  if (type === '$') return utf8.decode((yield* input.bytes(number + 2)).subarray(0, number));
  const items: Reply[] = [];
  while (items.length < number) items.push(yield* parse(input));
  return items;
}

const resp: Codec<Reply, string[]> = {
  ...stepwise(parse),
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
