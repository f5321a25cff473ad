// An MQTT 3.1.1 client with QoS 1. It reconnects, and then subscribes again.
import { type ByteChannel, ConnectionLostException, lengthField, reconnecting } from 'rx-channels';
import { catchError, concat, EMPTY, map, type Observable, type SchedulerLike, throwError } from 'rxjs';

type Packet = { head: Uint8Array; body: Uint8Array };
type Handler = (topic: string, payload: Buffer) => Observable<unknown> | Promise<unknown>;
const [CONNECT, CONNACK, PUBLISH, PUBACK, SUBSCRIBE, SUBACK, UNSUBSCRIBE, PINGREQ] = [1, 2, 3, 4, 8, 9, 10, 12];

const packet = (type: number, flags: number, ...parts: ArrayLike<number>[]): Packet => ({
  head: Uint8Array.of((type << 4) | flags),
  body: Buffer.concat(parts.map((part) => Uint8Array.from(part))),
});
const uint16 = (value: number) => (value < 65_536 ? [value >> 8, value & 255] : fail('A name is too long.'));
const string = (text: string) => [...uint16(Buffer.byteLength(text)), ...Buffer.from(text)];
const typeOf = ({ head }: Packet) => head[0]! >> 4;
const first16 = ({ body }: Packet) => (body[0]! << 8) | body[1]!;
const fail = (message: string): never => {
  throw new Error(message);
};

export function mqtt(open$: Observable<ByteChannel>, clientId: string, keepAlive = 30, scheduler?: SchedulerLike) {
  const hello = packet(CONNECT, 0, string('MQTT'), [4, 2], uint16(keepAlive), string(clientId));
  const checkWelcome = ([reply]: Packet[]) => (typeOf(reply!) === CONNACK && !reply!.body[1]) || fail('Refused.');
  const connection = reconnecting<Packet, Packet>(open$, lengthField({ offset: 1, size: 'varint' }), {
    handshake: (wire) => wire.request$(hello).pipe(map(checkWelcome)),
    replyId: (reply) => (typeOf(reply) === PUBACK ? first16(reply) : undefined),
    maxId: 65_535,
    heartbeat: { every: keepAlive * 1000, message: () => packet(PINGREQ, 0), timeout: keepAlive * 2000 },
    scheduler,
  });
  const receive$ = (item: Packet, handle: Handler) => {
    const [body, end, idSize] = [Buffer.from(item.body), 2 + first16(item), item.head[0]! & 6 ? 2 : 0];
    const ack$ = idSize ? connection.reply$(item, packet(PUBACK, 0, body.subarray(end, end + 2))) : EMPTY;
    const unlessLost = (error: Error) => (error instanceof ConnectionLostException ? EMPTY : throwError(() => error));
    return concat(
      handle(body.toString('utf8', 2, end), body.subarray(end + idSize)),
      ack$.pipe(catchError(unlessLost)),
    );
  };
  return {
    connection,
    /** Emits once the broker has taken the message. After a `ConnectionLostException`, `retry` sends it again. */
    publish$: (topic: string, text: string) =>
      connection.call$((id) => packet(PUBLISH, 2, string(topic), uint16(id), Buffer.from(text))).pipe(map(() => {})),
    /** Subscribes at the broker for as long as it lasts. It emits each time that the broker has agreed. */
    subscribe$: (filter: string) =>
      connection
        .multiplex$({
          start: (id) => packet(SUBSCRIBE, 2, uint16(id), string(filter), [1]),
          stop: (id) => packet(UNSUBSCRIBE, 2, uint16(id), string(filter)),
          matches: (item, id) => typeOf(item) === SUBACK && first16(item) === id,
        })
        .pipe(map(({ body }) => void (body[2] === 0x80 && fail(`The broker has refused ${filter}.`)))),
    /** Handles one message at a time, and acknowledges each once its handler has completed. */
    consume$: (handle: Handler) =>
      connection.values$().pullMap((item) => (typeOf(item) === PUBLISH ? receive$(item, handle) : EMPTY)),
  };
}
